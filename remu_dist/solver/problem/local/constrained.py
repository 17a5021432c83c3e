"""A local problem with linear constraints, and with limits on outputs that have models.

The step is Byrd and Omojokun's. If the limits are out of reach, a normal step gets as near to them
as it can, and the objective is then minimized among the points that are no further off.
"""

from __future__ import annotations

import numpy as np

from remu_dist.models.symmetric import eigen
from remu_dist.records import Array
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.linear.programming import least_distance
from remu_dist.solver.problem.local.local_problem import Hyperplane, Step, Subproblem
from remu_dist.solver.problem.local.sqp import TOUCHING, Ball, Limits

NORMAL_SHARE = 0.8  # of the radius: the normal step must leave the objective some room
DOWNHILL_BEND = 1e-6  # of the slope over the radius: a smaller negative curvature is rounding


class ConstrainedProblem(Subproblem):
    """Its decreases are the merit function's, and its derivatives are the Lagrangian's."""

    def __init__(self, boxed: Subproblem, polytope: Polytope, limits: Limits | None = None) -> None:
        """`boxed` is the objective's own local problem, which knows only the bounds."""
        super().__init__(polytope.lower, polytope.upper)
        self.boxed, self._polytope = boxed, polytope
        self._origin = np.zeros(len(polytope.lower))
        self.limits = limits or Limits.none(len(self._origin))
        self._multipliers: dict[float, Array] = {}

    def at(self, displacement: Array) -> Step:
        relief = self.limits.penalty(self._origin) - self.limits.penalty(displacement)
        return Step(displacement, self.boxed.at(displacement).decrease + relief)

    def derivatives(self, step: Array) -> tuple[Array, Array]:
        return self._lagrangian(step, self.multipliers_within(1.0))

    def curvature_root(self) -> Array:
        is_held = self.multipliers_within(1.0).any()
        return super().curvature_root() if is_held else self.boxed.curvature_root()

    def multipliers_within(self, radius: float) -> Array:
        """Of the limits, at the step within that radius. That of a lower limit is negative."""
        if not len(self.limits.weights):
            return np.empty(0)
        if radius not in self._multipliers:
            ball, step = Ball(self._polytope, radius), self.within(radius).displacement
            self._multipliers[radius] = self._activity(ball, step)[0]
        return self._multipliers[radius]

    def _lagrangian(self, step: Array, multipliers: Array) -> tuple[Array, Array]:
        (gradient, hessian), model = self.boxed.derivatives(step), self.limits.model
        if not multipliers.any():
            return gradient, hessian
        slopes = multipliers @ model.jacobian(step)
        return gradient + slopes, hessian + model.curvature(step, multipliers)

    @np.errstate(all="ignore")
    def _minimize(self, radius: float, plane: Hyperplane | None) -> Array:
        if (step := self._unhindered(radius, plane)) is not None:
            return step
        polytope, limits = self._polytope, self.limits
        if plane:
            rows, sides = np.vstack([polytope.rows, plane.normal]), polytope.limits
            polytope = polytope._replace(rows=rows, limits=np.append(sides, plane.distance))
        ball, inner = Ball(polytope, radius), Ball(polytope, NORMAL_SHARE * radius)
        if self._seems_within_reach(inner):
            step = self._least_objective(ball, self._origin, limits)
            if ball.meets(limits, step):
                return step
        normal = self._least_violation(inner)
        step = self._least_objective(ball, normal, widened := limits.widened_to(normal))
        judge = self.boxed if ball.meets(widened, step) else self
        return max(step, normal, key=lambda each: judge.at(each).decrease)

    def _unhindered(self, radius: float, plane: Hyperplane | None) -> Array | None:
        """The objective's own step, if no constraint is in its way."""
        step = (self.boxed.along(plane) if plane else self.boxed.within(radius)).displacement
        return (
            step if self._polytope.contains(step) and not self.limits.excess(step).any() else None
        )

    def _constraints(self, ball: Ball, step: Array) -> tuple[Array, Array]:
        """Outward normals and slacks: the limits' first."""
        normals = np.concatenate([self.limits.normals(step), ball.normals(step)])
        return normals, np.concatenate([self.limits.slack(step), ball.slack(step)])

    def _seems_within_reach(self, ball: Ball) -> bool:
        normals, slack = self._constraints(ball, self._origin)
        found = least_distance(normals[slack < np.inf], slack[slack < np.inf])
        return found is not None and bool(np.linalg.norm(found[0]) <= ball.radius)

    def _least_violation(self, ball: Ball) -> Array:
        origin = self._origin
        if not self.limits.penalty(origin):
            return origin
        violation = _Violation(self.limits, origin)
        step = ball.minimum(violation, origin, Limits.none(len(origin)))
        return step if violation.at(step).decrease > 0 else origin

    def _least_objective(self, ball: Ball, start: Array, limits: Limits) -> Array:
        step = ball.minimum(self.boxed, start, limits)
        if (bend := self._downhill_bend(ball, step)) is None:
            return step
        other = ball.minimum(self.boxed, ball.inside(step + ball.radius / 2 * bend), limits)
        is_lower = self.boxed.at(other).decrease > self.boxed.at(step).decrease
        return other if is_lower and ball.meets(limits, other) else step

    def _downhill_bend(self, ball: Ball, step: Array) -> Array | None:
        """A way off a saddle. A symmetric start leaves no slope that would lead there."""
        if np.linalg.norm(step) > ball.radius / 2:
            return None
        multipliers, normals = self._activity(ball, step)
        tangents = np.linalg.svd(normals)[2][np.linalg.matrix_rank(normals) :]
        hessian = tangents @ self._lagrangian(step, multipliers)[1] @ tangents.T
        if not (hessian.size and np.isfinite(hessian).all()):
            return None
        curvatures, axes = eigen(hessian)
        least = DOWNHILL_BEND * np.linalg.norm(self.boxed.gradient(step)) / ball.radius
        return axes[:, 0] @ tangents if curvatures[0] < -least else None

    @np.errstate(all="ignore")
    def _activity(self, ball: Ball, step: Array) -> tuple[Array, Array]:
        """The limits' multipliers there, and the unit normals of all that holds the step."""
        from scipy.optimize import nnls  # workers import this module, and need no SciPy

        (normals, slack), gradient = self._constraints(ball, step), self.boxed.gradient(step)
        norms, count = np.linalg.norm(normals, axis=1), len(self.limits.weights)
        is_active = (slack <= 10 * TOUCHING * ball.radius * norms) & (norms > 0) & (norms < np.inf)
        normals, found = normals[is_active] / norms[is_active, None], np.zeros(len(norms))
        if len(normals) and np.isfinite(gradient).all():
            shares = nnls(normals.T, -gradient, maxiter=30 * len(norms))[0]
            found[is_active] = shares / norms[is_active]
        return found[count : 2 * count] - found[:count], np.vstack([normals, self._origin])


class _Violation:
    """Half the square of the penalty, over what that is at the origin."""

    def __init__(self, limits: Limits, origin: Array) -> None:
        self._limits, self._weights = limits, limits.weights / limits.penalty(origin)

    def at(self, displacement: Array) -> Step:
        excess = self._weights * self._limits.excess(displacement)
        return Step(displacement, float(1 - excess @ excess) / 2)

    def gradient(self, step: Array) -> Array:
        excess = self._weights**2 * self._limits.excess(step)
        return np.asarray(excess @ self._limits.model.jacobian(step))

    def derivatives(self, step: Array) -> tuple[Array, Array]:
        weights = self._weights * (self._limits.excess(step) != 0)
        slopes = weights[:, None] * self._limits.model.jacobian(step)
        return self.gradient(step), slopes.T @ slopes
