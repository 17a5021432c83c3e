"""Bounds and linear inequalities together: the points that may be evaluated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remu_dist.records import Array

ROUNDING = 1e-13  # of an inequality's terms: a sum of hundreds of them is no more exact
LEEWAY = 1e-11  # of a projection's length: without it, rounding makes a sharp corner look empty
PROJECTIONS = 4  # each leaves at most about that leeway of the last one's excess
LEAST_ANGLE = 1e-5  # the sine of an angle: two constraints at a smaller one are taken for the same


class Polytope(NamedTuple):
    """The points p with lower ≤ p ≤ upper and rows · p ≤ limits."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array

    @classmethod
    def box(cls, lower: Array, upper: Array) -> Polytope:
        return cls(lower, upper, np.empty((0, len(lower))), np.empty(0))

    @property
    def is_a_box(self) -> bool:
        return not len(self.limits)

    @property
    def faces(self) -> tuple[Array, Array]:
        """Rows and limits, with one more for each finite bound."""
        axes = np.eye(len(self.lower))
        rows = np.vstack([self.rows, -axes, axes])
        limits = np.concatenate([self.limits, -self.lower, self.upper])
        return rows[limits < np.inf], limits[limits < np.inf]

    def slack(self, point: Array) -> Array:
        """Of each inequality. It is negative only if more than rounding has broken it."""
        rounding = ROUNDING * (np.abs(self.rows) @ np.abs(point) + np.abs(self.limits))
        slack = self.limits - self.rows @ point
        return np.where(np.abs(slack) <= rounding, 0.0, slack)

    def contains(self, point: Array) -> bool:
        is_boxed = bool(((self.lower <= point) & (point <= self.upper)).all())
        return is_boxed and (self.is_a_box or bool((self.slack(point) >= 0).all()))

    @np.errstate(over="ignore")
    def seen_from(self, centre: Array, lengths: Array) -> Polytope:
        """In s, where p = centre + lengths · s. It holds the origin, and its rows have length 1."""
        rows = self.rows * lengths
        norms = np.linalg.norm(rows, axis=1)
        lower, upper = (self.lower - centre) / lengths, (self.upper - centre) / lengths
        return Polytope(lower, upper, rows / norms[:, None], self.slack(centre).clip(min=0) / norms)

    def nearest(self, point: Array, scale: Array | float = 1.0) -> Array:
        """The projection, with distances measured in `scale`."""
        for _ in range(PROJECTIONS):
            if self.contains(clipped := point.clip(self.lower, self.upper)):
                break
            rows, limits = self.faces
            if (found := least_distance(rows * scale, limits - rows @ point)) is None:
                break
            point = (point + scale * found[0]).clip(self.lower, self.upper)
        else:
            return point
        return clipped

    def reflected(self, points: Array, scale: Array | float = 1.0) -> Array:
        """One point, or each row. Projecting alone would pile points up in a corner."""
        if self.is_a_box:
            lower, upper = self.lower, self.upper
            return np.asarray(2 * points.clip(lower, upper) - points).clip(lower, upper)
        if points.ndim > 1:
            return np.array([self.reflected(each, scale) for each in points])
        return self.nearest(2 * self.nearest(points, scale) - points, scale)

    @np.errstate(all="ignore")
    def reach(self, origin: Array, directions: Array) -> Array:
        """The largest multiple of each direction that stays inside. One may run along a face."""
        rows, limits = self.faces
        rates, terms = directions @ rows.T, np.abs(directions) @ np.abs(rows.T)
        shares = (limits - rows @ origin).clip(min=0) / rates
        reach: Array = np.where(rates > LEEWAY * terms, shares, np.inf).min(-1, initial=np.inf)
        return reach

    def inward(self) -> Array:
        """From the origin, by at most 1 along each axis, to the point furthest from every face."""
        near = self._replace(lower=self.lower.clip(min=-1), upper=self.upper.clip(max=1))
        return chebyshev_centre(*near.faces)[0]

    def tilted(self, inward: Array, directions: Array) -> Array:
        """Directions that a corner has no room for, each added to `inward` as far as fits."""
        tilted: Array = inward + self.reach(inward, directions).clip(max=1)[..., None] * directions
        return tilted


def least_distance(rows: Array, limits: Array) -> tuple[Array, Array] | None:
    """The shortest y with rows · y ≤ limits, and the multipliers for ½|y|². None if there is none.

    This is Lawson and Hanson's reduction to non-negative least squares.
    """
    from scipy.optimize import nnls  # workers import this module, and need no SciPy

    norms = np.linalg.norm(rows, axis=1).clip(min=1e-150)
    with np.errstate(over="ignore"):
        distances = limits / norms
        if not (unit := -distances.min(initial=0)):
            return np.zeros(rows.shape[1]), np.zeros(len(rows))
        system = np.vstack([rows.T / norms, (distances / unit).clip(max=1e100) + LEEWAY])
    if not np.isfinite(system).all():
        return None
    sizes, target = np.linalg.norm(system, axis=0), -np.eye(len(system))[-1]
    try:
        weights = nnls(system / sizes, target, maxiter=30 * len(rows))[0] / sizes
    except RuntimeError:
        return None
    residual = system @ weights - target
    if not residual[-1] > 1e-14:
        return None
    return -unit * residual[:-1] / residual[-1], unit * weights / residual[-1] / norms


def least_squares_within(
    root: Array, target: Array, rows: Array, limits: Array
) -> tuple[Array, Array] | None:
    """The y with rows · y ≤ limits and the least |root · y − target|², and its multipliers."""
    inverse = np.linalg.inv(root)
    found = least_distance(rows @ inverse, limits - rows @ inverse @ target)
    return found and (inverse @ (found[0] + target), 2 * found[1])


def chebyshev_centre(rows: Array, limits: Array) -> tuple[Array, float, Array]:
    """The largest ball inside: its centre, its radius up to 1, and the faces' multipliers.

    The radius is negative if the inequalities contradict each other.
    """
    from scipy.optimize import linprog

    norms, count = np.linalg.norm(rows, axis=1), rows.shape[1]
    found = linprog(
        -np.eye(count + 1)[-1],
        np.c_[rows / norms[:, None], np.ones(len(rows))],
        (limits / norms).clip(max=1e15),
        bounds=[(None, None)] * count + [(None, 1)],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if found.x is None:
        return np.zeros(count), 1.0, np.zeros(len(rows))
    return found.x[:-1], float(found.x[-1]), -found.ineqlin.marginals


def independent_rows(rows: Array) -> list[int]:
    """The places of those that are no combination of earlier ones."""
    basis, chosen = np.empty((0, rows.shape[1])), list[int]()
    for place, row in enumerate(rows):
        rest = row - basis @ row @ basis
        if (length := np.linalg.norm(rest)) > LEAST_ANGLE * np.linalg.norm(row):
            basis, chosen = np.vstack([basis, rest / length]), [*chosen, place]
    return chosen
