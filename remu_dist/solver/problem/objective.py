"""What is minimized. Only an objective knows which kind it is; each kind is in `objectives/`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from remu_dist.records import Array, Evaluation
from remu_dist.solver.problem.further import NO_FURTHER_OUTPUTS
from remu_dist.solver.problem.likelihood import Likelihood
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.local.constrained import ConstrainedProblem
from remu_dist.solver.problem.local.local_problem import LocalProblem, Model, Subproblem
from remu_dist.solver.problem.local.sqp import Limits
from remu_dist.solver.tuning import FOR_A_VECTOR, Tuning

if TYPE_CHECKING:  # workers import this module, and need no SciPy
    from remu_dist.solver.problem.options import Options


class Objective(ABC):
    """A cheap function of a simulation's outputs. It never changes; the solver is given another.

    The models interpolate `modelled(x, outputs)`, and the value is the `total` of that.
    """

    name: str  # in `Optimizer` and in the store
    local_problem: type[LocalProblem]  # minimizes the total of some models
    tuning: Tuning = FOR_A_VECTOR
    tuning_with_limits: Tuning = FOR_A_VECTOR
    infimum: float = -math.inf  # no value can be lower
    output_count: int | None = None  # None: any, but always the same
    output_column: str = "residuals"  # in a history
    takes_bound_pairs: bool = True  # as SciPy's `minimize`; else (lowers, uppers)
    is_isotropic: bool = False  # the total depends only on its argument's length
    # A share of the value that is not worth a step, if it has no standard errors to say so.
    slight_share: float = 0.0
    may_have_kinks: bool = False  # where its modelled outputs are smooth
    noise_power: float = 1.0  # the outputs grow as this power of the value

    label = "value"  # as users are shown it
    sign = 1.0  # −1 to maximize: it turns a value that users see into one that is minimized
    likelihood: Likelihood | None = None  # without one there are no error bars
    further = NO_FURTHER_OUTPUTS  # only a `Merit` has any
    is_known = True  # false if only a store's values are, and no others can be worked out

    def __init__(self, names: tuple[str, ...], options: Options) -> None:  # noqa: B027
        """Raises `InputError` for options that make no sense with this kind."""

    # The value of some outputs

    def given(self, outputs: Array | None) -> Objective:
        """Itself, unless it takes outputs to show which kind it is."""
        return self

    @property
    def as_least_squares(self) -> Objective:
        """What it is, should the outputs prove to be residuals."""
        return self

    @property
    def without_limits(self) -> Objective:
        return self

    def fault_in(self, outputs: Array) -> str | None:
        """Why these finite outputs have no value, if they have none."""
        return None

    def modelled(self, x: Array, outputs: Array) -> Array:
        return outputs

    @abstractmethod
    def total(self, modelled: Array) -> float: ...

    def value(self, x: Array, outputs: Array | None) -> float:
        """NaN for a failure, which has no outputs."""
        if outputs is None:
            return math.nan
        objective = self.given(outputs)
        return objective.total(objective.modelled(x, outputs))

    def value_of(self, evaluation: Evaluation) -> float:
        return self.value(evaluation.proposal.x, evaluation.outcome.outputs)

    def residuals_in(self, outputs: Array) -> Array | None:
        """What a result shows as its residuals."""
        return outputs

    def variance(self, value: float, freedom: int) -> float | None:
        """By how much the value rises at one standard error from a minimum, if there are any."""
        return None

    def slight_decrease(self, first_value: float, value: float) -> float:
        return self.slight_share * min(abs(value), first_value - value)

    def on_models(
        self, model: Model, polytope: Polytope, tolerance: float, limits: Limits | None = None
    ) -> Subproblem:
        """The local problem, whose steps stay within the `polytope`."""
        boxed = self.local_problem(model, polytope.lower, polytope.upper, tolerance)
        is_boxed = polytope.is_a_box and limits is None
        return boxed if is_boxed else ConstrainedProblem(boxed, polytope, limits)

    # What noise does to a value

    def deviation(self, modelled: Array, noise: Array) -> float:
        """The value's standard deviation, given that of each modelled output."""
        return abs(self.total(modelled + noise) - self.total(modelled - noise)) / 2

    def reported(self, recorded: float, smoothed: float) -> float:
        """The value to give users for a noisy point. It must stay that of its residuals."""
        return recorded
