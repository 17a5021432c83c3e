"""The local problem for a black-box function of modelled outputs, which may have kinks.

SLSQP on differences comes first. It stalls at a kink, so a bundle method goes on from there.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from remu_dist.models.symmetric import eigen
from remu_dist.records import Array
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.local.bundle import minimize_by_cuts
from remu_dist.solver.problem.local.constrained import ConstrainedProblem
from remu_dist.solver.problem.local.local_problem import (
    Hyperplane,
    Model,
    QuadraticProblem,
    Step,
    Subproblem,
)
from remu_dist.solver.problem.local.sqp import Ball, Limits

# A difference moves the outputs by this share of their size at least, and of a radius's effect.
ABOVE_ROUNDING, SHORT_DIFFERENCE = 1e-12, 1e-7
# For a function that is rounded: the share of a difference that may be rounding; and in radii, the
# length past which a difference is central, and the longest.
ROUNDING_SHARE, COARSE, COARSEST = 1e-2, 1e-5, 0.1
STEEP_LIMITS = 10.0  # times the objective's slope: the penalty for passing one is then exact
WORTH_TAKING = 0.01  # more than the smooth solver's decrease, whose step lies exactly on its faces
ASIDE = 1e-3  # of the radius: off the kinks that SLSQP ends on, where differences are no gradients
EVEN_TURN = 0.1  # a smooth function's gradient turns in proportion to the way, to within that
FAINTEST_EFFECT = 1e-6  # of the largest: the stand-in for a Hessian must stay definite


class Composite(Subproblem):
    """Without constraints. Its gradients are differences, and its Hessian is Gauss and Newton's."""

    def __init__(self, function: Callable[[Array], float], model: Model, box: Polytope) -> None:
        super().__init__(box.lower, box.upper)
        self._function, self._model = function, model
        self._value, slopes = function(model.constant), model.jacobian(np.zeros(len(box.lower)))
        # Differences along the axes would lose the faint directions in the strong ones' errors.
        squares, self._axes = eigen(slopes.T @ slopes)
        self._effects = np.sqrt(np.abs(squares) + FAINTEST_EFFECT**2 * squares.max() + 1e-300)
        size = float(np.linalg.norm(model.constant))
        least = max(SHORT_DIFFERENCE, self._resolved_length(slopes))
        self._lengths = np.maximum(least, ABOVE_ROUNDING * size / self._effects).clip(max=1)
        self._size, self._is_coarse = size or float(self._effects.max()), least > COARSE

    @np.errstate(all="ignore")
    def _resolved_length(self, slopes: Array) -> float:
        """How far a difference must go to stand clear of the function's own rounding."""
        aside = (
            slopes @ np.random.default_rng(0).normal(size=slopes.shape[1]) / len(self._axes) ** 0.5
        )
        outputs = self._model.constant + COARSEST * aside  # off the kink that a centre is often on
        change = abs(self._function(outputs) - self._value) / COARSEST
        for length in SHORT_DIFFERENCE * 10.0 ** np.arange(7):
            values = np.array([self._function(outputs + k * length * aside) for k in range(5)])
            if (
                np.ptp(values)
                and np.abs(np.diff(values, 3)).max() < ROUNDING_SHARE * change * length
            ):
                return float(length)
        return COARSEST if np.isfinite(values).all() else 0.0

    def at(self, displacement: Array) -> Step:
        decrease = self._value - self._function(self._model(displacement))
        return Step(displacement, -math.inf if math.isnan(decrease) else decrease)

    @np.errstate(all="ignore")
    def gradient(self, step: Array) -> Array:
        outputs, function = self._model(step), self._function
        moves = (self._model.jacobian(step) @ self._axes * self._lengths).T
        changes = np.array([function(outputs + each) for each in moves])
        if self._is_coarse:  # a long difference must be central
            changes = (changes - [function(outputs - each) for each in moves]) / 2
        else:
            changes -= function(outputs)
        gradient: Array = self._axes @ np.nan_to_num(changes / self._lengths, posinf=0, neginf=0)
        return gradient

    def derivatives(self, step: Array) -> tuple[Array, Array]:
        root = self.curvature_root()
        return self.gradient(step), 2 * root.T @ root

    def curvature_root(self) -> Array:
        """As for a sum of squares with this value. At a kink, no truer curvature exists."""
        root: Array = (self._axes * self._effects).T * math.sqrt(abs(self._value)) / self._size
        return root

    def _minimize(self, radius: float, plane: Hyperplane | None) -> Array:
        raise NotImplementedError("its `CompositeProblem` does that")


class CompositeProblem(ConstrainedProblem):
    def __init__(
        self,
        function: Callable[[Array], float],
        model: Model,
        polytope: Polytope,
        limits: Limits | None,
    ) -> None:
        super().__init__(Composite(function, model, polytope), polytope, limits)

    def _unhindered(self, radius: float, plane: Hyperplane | None) -> None:
        return None

    def _least_objective(self, ball: Ball, start: Array, limits: Limits) -> Array:
        boxed, smooth = self.boxed, ball.minimum(self.boxed, start, limits)
        if not boxed.at(smooth).decrease > -math.inf:
            smooth = start
        aside = ASIDE * ball.radius * np.random.default_rng(0).normal(size=len(start))
        is_met = ball.meets(limits, smooth)
        if is_met and self._is_smooth_at(smooth, aside):
            return smooth
        rough = self._by_cuts(ball, smooth, limits)
        gain, other = boxed.at(smooth).decrease, boxed.at(rough).decrease
        is_better = other - gain > WORTH_TAKING * abs(gain) or not is_met
        return rough if is_better and ball.meets(limits, rough) else smooth

    def _is_smooth_at(self, step: Array, aside: Array) -> bool:
        """Across a kink the gradient jumps by as much over a short way as over a long one."""
        gradient = self.boxed.gradient
        short, long = (gradient(step + k * aside) - gradient(step - k * aside) for k in (1, 4))
        return bool(np.linalg.norm(4 * short - long) < EVEN_TURN * np.linalg.norm(long))

    def _by_cuts(self, ball: Ball, start: Array, limits: Limits) -> Array:
        """With an exact penalty for the limits, which meets them only roughly."""
        boxed, slopes = self.boxed, np.linalg.norm(limits.normals(start), axis=1).clip(min=1e-100)
        weights = STEEP_LIMITS * np.linalg.norm(boxed.gradient(start)) / slopes

        def function(step: Array) -> float:
            return float(-weights @ limits.slack(step).clip(max=0) - boxed.at(step).decrease)

        def gradient(step: Array) -> Array:
            outward = weights * (limits.slack(step) < 0) @ limits.normals(step)
            return np.asarray(outward + boxed.gradient(step))

        found = minimize_by_cuts(function, gradient, ball, start)
        if not len(limits.weights):
            return found
        nearness = QuadraticProblem(-found, np.eye(len(found)))
        return ball.minimum(nearness, found, limits)
