"""A smooth function's minimum within a ball, a polytope and limits on some models."""

from __future__ import annotations

import warnings
from typing import NamedTuple, Protocol

import numpy as np

from remu_dist.models.symmetric import eigen
from remu_dist.records import Array
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.linear.programming import independent_rows
from remu_dist.solver.problem.local.local_problem import Model, Step

TOUCHING = 1e-7  # of the radius: SLSQP comes that close to an active constraint
SQP_ACCURACY, SQP_STEPS = 1e-11, 60  # it usually ends after a dozen
LEAST_CURVATURE = 0.1  # of the slope over the radius: what the ball adds, unless a constraint binds
UNDEFINED = 1e10  # for a value that is not finite, so that the line search turns back


class Smooth(Protocol):
    """A function of the step, as a `Subproblem` gives it."""

    def at(self, displacement: Array) -> Step: ...

    def gradient(self, step: Array) -> Array: ...

    def derivatives(self, step: Array) -> tuple[Array, Array]: ...


class Limits(NamedTuple):
    """Models of some outputs, the limits on them, and the merit function's weights."""

    model: Model
    lower: Array
    upper: Array
    weights: Array

    @classmethod
    def none(cls, dimension: int) -> Limits:
        from remu_dist.models.polynomial import Polynomials  # it too imports SciPy

        nothing = np.empty(0)
        return cls(Polynomials.flat(nothing, dimension), nothing, nothing, nothing)

    def excess(self, step: Array) -> Array:
        values = self.model(step)
        return np.asarray(values - values.clip(self.lower, self.upper))

    def penalty(self, step: Array) -> float:
        return float(np.linalg.norm(self.weights * self.excess(step)))

    def widened_to(self, step: Array) -> Limits:
        values = self.model(step)
        return self._replace(lower=np.fmin(self.lower, values), upper=np.fmax(self.upper, values))

    def slack(self, step: Array) -> Array:
        """First of every lower side, and then of every upper one."""
        values = self.model(step)
        return np.concatenate([values - self.lower, self.upper - values])

    def normals(self, step: Array) -> Array:
        """Likewise, pointing outward."""
        slopes = self.model.jacobian(step)
        return np.concatenate([-slopes, slopes])


class Ball:
    """The part of a polytope within a radius of the origin."""

    def __init__(self, polytope: Polytope, radius: float) -> None:
        rows, sides = polytope.faces
        self._rows, self._sides = rows[sides < radius], sides[sides < radius]
        self._polytope, self.radius = polytope, radius

    def slack(self, step: Array) -> Array:
        """Of each face, and last of the sphere."""
        sphere = (self.radius - step @ step / self.radius) / 2
        return np.concatenate([self._sides - self._rows @ step, [sphere]])

    def normals(self, step: Array) -> Array:
        return np.concatenate([self._rows, step[None] / self.radius])

    def inside(self, step: Array) -> Array:
        """Exactly on the bounds that it touches."""
        step, polytope = step / max(1, np.linalg.norm(step) / self.radius), self._polytope
        return polytope.nearest(polytope.snapped(step, TOUCHING * self.radius))

    def meets(self, limits: Limits, step: Array) -> bool:
        slopes = np.linalg.norm(limits.model.jacobian(step), axis=1)
        return bool((np.abs(limits.excess(step)) <= TOUCHING * self.radius * slopes).all())

    def minimum(self, function: Smooth, start: Array, limits: Limits) -> Array:
        """By SLSQP, in coordinates where its first Hessian, the identity, is about right."""
        from scipy.optimize import minimize  # workers import this module, and need no SciPy

        slope, hessian = function.derivatives(start)
        if not np.isfinite(hessian).all():
            return start
        curvatures, axes = eigen(hessian)
        curvatures = np.abs(curvatures) + 1e-12 * np.abs(curvatures).max()
        curvatures += LEAST_CURVATURE * np.linalg.norm(slope) / self.radius
        if not 0 < (unit := self.radius**2 * curvatures.min()) < np.inf:
            curvatures, unit = np.ones_like(curvatures), self.radius**2
        basis = axes * np.sqrt(unit / curvatures)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            found = minimize(
                lambda y: min(UNDEFINED, -function.at(start + basis @ y).decrease / unit),
                np.zeros_like(start),
                jac=lambda y: function.gradient(start + basis @ y) @ basis / unit,
                method="SLSQP",
                constraints=self._constraints(start, basis, limits),
                options={"ftol": SQP_ACCURACY, "maxiter": SQP_STEPS},
            )
        return self.inside(start + basis @ found.x) if np.isfinite(found.x).all() else start

    def _constraints(self, start: Array, basis: Array, limits: Limits) -> list[dict[str, object]]:
        """As SLSQP takes them, each in radii."""
        normals, count = limits.normals(start), len(limits.lower)
        units = self.radius * np.linalg.norm(normals, axis=1).clip(min=1e-100)
        # Equalities that follow from others would make its system singular, so they get two sides.
        (pinned,) = np.nonzero(limits.lower == limits.upper)
        equalities = pinned[independent_rows(normals[pinned])]
        sides = np.flatnonzero(limits.slack(start) < np.inf)
        sides = sides[~np.isin(sides % max(count, 1), equalities)]
        leeway = TOUCHING / 100 * np.isin(np.arange(2 * count) % max(count, 1), pinned)

        def on_limits(kind: str, chosen: Array, leeway: Array) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda y: (limits.slack(start + basis @ y) / units + leeway)[chosen],
                "jac": lambda y: (
                    (limits.normals(start + basis @ y) / -units[:, None])[chosen] @ basis
                ),
            }

        own: dict[str, object] = {
            "type": "ineq",
            "fun": lambda y: self.slack(start + basis @ y) / self.radius,
            "jac": lambda y: self.normals(start + basis @ y) @ basis / -self.radius,
        }
        kinds = ("eq", equalities, 0 * leeway), ("ineq", sides, leeway)
        return [own, *(on_limits(*each) for each in kinds if len(each[1]))]
