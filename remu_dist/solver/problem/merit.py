"""An objective whose simulation has further outputs. With limits, it is an exact penalty function.

The merit is the objective's value plus |weights · excess|. Once each weight is above its limit's
multiplier, its minima are those of the constrained problem.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Context
from remu_dist.solver.problem.further import FurtherOutputs
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.local.local_problem import Model, Subproblem
from remu_dist.solver.problem.local.sqp import Limits
from remu_dist.solver.problem.objective import Objective

# A limit is met if a change in the parameters of this share of their sizes would meet it. The
# search goes on to the second share of that, which seldom takes more than one step.
FEASIBLE, RESTORED = 1e-6, 1e-3


class Weighing(NamedTuple):
    """For each limited output. The search learns them, so the outputs' own units do not matter."""

    units: Array  # times these, they change about as much as the objective's modelled outputs
    weights: Array  # in the objective's units, for one of the output's
    sizes: Array  # their typical changes at the outset


class Merit(Objective):
    """Without a `weighing` its value is the objective's own, which is what users are shown."""

    @np.errstate(over="ignore")
    def __init__(
        self, base: Objective, further: FurtherOutputs, weighing: Weighing | None = None
    ) -> None:
        self.base, self.further, self.weighing = base, further, weighing
        self._limited, self.count = further.limited, int(further.limited.sum())
        ones = np.ones(self.count)
        self.units, self.weights, self.sizes = weighing or Weighing(ones, 0 * ones, ones)
        self.usual_penalty = math.hypot(*self.weights * self.sizes)
        self._lower, self._upper = (side[self._limited] * self.units for side in further[1:])
        self.name, self.label, self.sign = base.name, base.label, base.sign
        self.infimum, self.noise_power = base.infimum, base.noise_power
        self.is_known, self.slight_share = base.is_known, base.slight_share
        self.may_have_kinks = base.may_have_kinks
        self.output_count, self.output_column = base.output_count, base.output_column
        self.likelihood, self.is_isotropic = base.likelihood, base.is_isotropic and not self.count
        self.tuning = base.tuning_with_limits if self.count else base.tuning

    def weighed(self, weighing: Weighing | None) -> Merit:
        return Merit(self.base, self.further, weighing)

    def with_weights(self, weights: Array) -> Weighing:
        assert self.weighing is not None
        return self.weighing._replace(weights=weights)

    def parts(self, modelled: Array) -> tuple[Array, Array]:
        """The objective's, and the limited outputs."""
        count = modelled.shape[-1] - self.count
        return modelled[..., :count], modelled[..., count:]

    def excess(self, modelled: Array) -> Array:
        """In the outputs' own units."""
        own = self.parts(modelled)[1]
        excess: Array = (own - own.clip(self._lower, self._upper)) / self.units
        return excess

    def for_each_output(self, values: Array) -> tuple[float, ...]:
        """As a `Context` holds them, so that they keep their places if the limits change."""
        spread = np.zeros(len(self._limited))
        spread[self._limited] = values
        return tuple(spread.tolist())

    def has_changed_since(self, context: Context) -> bool:
        return tuple(context.weights) != self.for_each_output(self.weights)

    def rise_since(self, context: Context, outputs: Array) -> float:
        """How much more the penalty for those outputs is than under that context's weights."""
        today = context._replace(weights=self.for_each_output(self.weights))
        return penalty_in(today, self.further, outputs) - penalty_in(context, self.further, outputs)

    # As an objective

    def given(self, outputs: Array | None) -> Objective:
        base = self.base.given(None if outputs is None else self.further.before(outputs))
        return self if base is self.base else Merit(base, self.further, self.weighing)

    @property
    def as_least_squares(self) -> Objective:
        return Merit(self.base.as_least_squares, self.further, self.weighing)

    @property
    def without_limits(self) -> Objective:
        return Merit(self.base, FurtherOutputs.named(self.further.names))

    def fault_in(self, outputs: Array) -> str | None:
        return self.base.fault_in(self.further.before(outputs))

    @np.errstate(over="ignore")
    def modelled(self, x: Array, outputs: Array) -> Array:
        limited = self.further.limited_in(outputs) * self.units
        return np.append(self.base.modelled(x, self.further.before(outputs)), limited)

    @np.errstate(over="ignore", invalid="ignore")
    def total(self, modelled: Array) -> float:
        penalty = math.hypot(*self.weights * self.excess(modelled)) if self.weighing else 0.0
        return self.base.total(self.parts(modelled)[0]) + penalty

    def residuals_in(self, outputs: Array) -> Array | None:
        return self.base.residuals_in(self.further.before(outputs))

    def variance(self, value: float, freedom: int) -> float | None:
        return self.base.variance(value, freedom)

    def on_models(
        self, model: Model, polytope: Polytope, tolerance: float, limits: Limits | None = None
    ) -> Subproblem:
        if self.count:
            model, limited = model.part(slice(-self.count)), model.part(slice(-self.count, None))
            limits = Limits(limited, self._lower, self._upper, self.weights / self.units)
        return self.base.on_models(model, polytope, tolerance, limits)

    def deviation(self, modelled: Array, noise: Array) -> float:
        """Every limit counts, since the search may yet come to it. A check knows which do."""
        own_noise, theirs = self.parts(noise)
        own = self.base.deviation(self.parts(modelled)[0], own_noise)
        return math.hypot(own, *self.weights / self.units * theirs)

    def reported(self, recorded: float, smoothed: float) -> float:
        return self.base.reported(recorded, smoothed)


def penalty_in(context: Context, further: FurtherOutputs, outputs: Array) -> float:
    """By the weights that the search had when it made that context."""
    if not context.weights:
        return 0.0
    return math.hypot(*np.multiply(context.weights, further.excess(outputs)))


def is_feasible_in(context: Context, further: FurtherOutputs, outputs: Array) -> bool:
    """By the tolerances that the search had when it made that context."""
    return bool((np.abs(further.excess(outputs)) <= (context.tolerances or 0.0)).all())
