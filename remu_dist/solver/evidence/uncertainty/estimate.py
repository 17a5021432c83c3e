"""The point estimate whose errors are wanted, and the differencing lengths that suit it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation
from remu_dist.solver.problem.likelihood import Likelihood
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import sizes_at

BOUND_MARGIN = 1e-5  # of a parameter's size: rounded output leaves it a hair short
SIGNAL_IN_NOISE = 10.0  # times their whole length, which may be nothing but noise
# Of a parameter's size: long enough for six printed digits, and short enough to be linear.
SHORTEST_PROBE, LONGEST_PROBE, LONGEST_NOISY_PROBE = 3e-4, 1e-2, 0.1


@dataclass(frozen=True, eq=False)
class Estimate:
    """Jacobians and offsets here are of the `inner` coordinates only: those not on a bound."""

    problem: Problem
    likelihood: Likelihood
    evaluation: Evaluation

    @property
    def residuals(self) -> Array:
        assert self.evaluation.outcome.outputs is not None
        return self.evaluation.outcome.outputs

    @cached_property
    def point(self) -> Array:
        return self.problem.space.to_point(self.evaluation.proposal.x)

    @cached_property
    def sizes(self) -> Array:
        scale = np.maximum(self.problem.first_scale, np.abs(self.point))
        return sizes_at(self.problem.space, np.minimum(scale, self.problem.space.width), self.point)

    @cached_property
    def inner(self) -> NDArray[np.bool_]:
        lower, upper = self.problem.space.box
        return np.minimum(self.point - lower, upper - self.point) > BOUND_MARGIN * self.sizes

    @cached_property
    def longest(self) -> Array:
        """How far a probe may go. A parameter that has ended near zero keeps its first size."""
        space, share = self.problem.space, LONGEST_NOISY_PROBE if self.is_noisy else LONGEST_PROBE
        return share * np.minimum(np.maximum(self.sizes, space.start_size), space.width)[self.inner]

    @property
    def is_noisy(self) -> bool:
        return bool(self.problem.options.noisy)

    @cached_property
    def signal(self) -> float:
        """A change of residuals that is far above rounding, yet still linear in the parameters."""
        if self.is_noisy:
            return SIGNAL_IN_NOISE * float(np.linalg.norm(self.residuals))
        return 1.5 * float(np.median(np.abs(self.residuals)))  # σ, but blind to outliers

    def steps(self, jacobian: Array) -> Array:
        """For each parameter alone, the step that gives that signal, within reason."""
        with np.errstate(all="ignore"):
            wanted = np.fmin(self.signal / np.linalg.norm(jacobian, axis=0), self.longest)
        return np.asarray(np.maximum(wanted, SHORTEST_PROBE * self.sizes[self.inner]))

    def offset_of(self, x: Array) -> Array:
        offset: Array = (self.problem.space.to_point(x) - self.point)[self.inner]
        return offset

    def change_at(self, other: Evaluation) -> Array:
        assert other.outcome.outputs is not None
        return other.outcome.outputs - self.residuals
