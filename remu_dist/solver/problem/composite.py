"""The local problem for a black-box function of modelled outputs, which may have kinks.

SLSQP on differences comes first. It stalls at a kink, so BFGS with a weak Wolfe search goes on from
there: Lewis and Overton (2013) found that this converges on kinks, and seldom lands exactly on one.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from remu_dist.models.symmetric import eigen
from remu_dist.records import Array
from remu_dist.solver.problem.constrained import ConstrainedProblem
from remu_dist.solver.problem.local_problem import Hyperplane, Model, Step, Subproblem
from remu_dist.solver.problem.nonsmooth import minimize_nonsmooth
from remu_dist.solver.problem.polytope import Polytope
from remu_dist.solver.problem.sqp import Ball, Limits

# A difference moves the outputs by this share of their size at least, and of a radius's effect.
ABOVE_ROUNDING, SHORT_DIFFERENCE = 1e-11, 1e-6
STEEP_FACES = 30.0  # times the objective's slope: the penalty for leaving the region is then exact
WORTH_TAKING = 1.01  # times the smooth solver's decrease, whose step lies exactly on its faces
FAINTEST_EFFECT = 1e-6  # of the largest: the stand-in for a Hessian must stay definite


class Composite(Subproblem):
    """Without constraints. Its gradients are differences, and its Hessian is Gauss and Newton's."""

    def __init__(self, function: Callable[[Array], float], model: Model, box: Polytope) -> None:
        super().__init__(box.lower, box.upper)
        self._function, self._model = function, model
        self._origin, self._value = np.zeros(len(box.lower)), function(model.constant)
        slopes = model.jacobian(self._origin)
        # Differences along the axes would lose the faint directions in the strong ones' errors.
        squares, self._axes = eigen(slopes.T @ slopes)
        self._effects = np.sqrt(np.abs(squares) + FAINTEST_EFFECT**2 * squares.max() + 1e-300)
        size = float(np.linalg.norm(model.constant))
        self._lengths = np.maximum(SHORT_DIFFERENCE, ABOVE_ROUNDING * size / self._effects).clip(
            max=1
        )
        self._size = size or float(self._effects.max())

    def at(self, displacement: Array) -> Step:
        decrease = self._value - self._function(self._model(displacement))
        return Step(displacement, -math.inf if math.isnan(decrease) else decrease)

    @np.errstate(all="ignore")
    def gradient(self, step: Array) -> Array:
        outputs, function = self._model(step), self._function
        moves = (self._model.jacobian(step) @ self._axes * self._lengths).T
        changes = np.array([function(outputs + each) for each in moves]) - function(outputs)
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
        boxed, radius = self.boxed, ball.radius
        smooth = self._by_sqp(ball, start, limits)
        if not boxed.at(smooth).decrease > -math.inf:
            smooth = start
        # Off the kinks, where differences are not gradients.
        near = 0.99 * smooth + 1e-3 * radius * np.random.default_rng(0).normal(size=len(start))
        weight = STEEP_FACES * np.linalg.norm(boxed.gradient(near))

        # So that each excess is a distance.
        units = np.linalg.norm(limits.normals(start), axis=1).clip(min=1e-100)

        def slack(step: Array) -> Array:
            return np.concatenate([ball.slack(step), limits.slack(step) / units])

        def outward(step: Array) -> Array:
            normals = np.concatenate([ball.normals(step), limits.normals(step) / units[:, None]])
            total: Array = normals[slack(step) < 0].sum(axis=0)
            return total

        rough = minimize_nonsmooth(
            lambda step: -weight * slack(step).clip(max=0).sum() - boxed.at(step).decrease,
            lambda step: weight * outward(step) + boxed.gradient(step),
            near,
            0.1 * radius,
        )
        rough = ball.inside(rough)
        if len(limits.weights):  # back onto the limits, which a penalty meets only roughly
            rough = self._nearest(ball, rough, limits)
        gain, other = boxed.at(smooth).decrease, boxed.at(rough).decrease
        is_better = other - gain > (WORTH_TAKING - 1) * abs(gain) or not ball.meets(limits, smooth)
        return rough if is_better and ball.meets(limits, rough) else smooth

    def _nearest(self, ball: Ball, step: Array, limits: Limits) -> Array:
        def half_square(other: Array) -> float:
            return float((other - step) @ (other - step) / 2)

        return ball.minimum(
            half_square, lambda other: other - step, np.eye(len(step)), step, limits
        )
