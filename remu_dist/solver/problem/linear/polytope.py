"""Bounds and linear inequalities together: the points that may be evaluated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.problem.linear.programming import LEEWAY, chebyshev_centre, least_distance

ROUNDING = 1e-13  # of an inequality's terms: a sum of hundreds of them is no more exact
PROJECTIONS = 4  # each leaves at most about that leeway of the last one's excess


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

    def snapped(self, point: Array, margin: Array | float) -> Array:
        """Exactly on each bound that it comes within that margin of."""
        lower, upper = self.lower, self.upper
        return np.select([point - lower < margin, upper - point < margin], [lower, upper], point)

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
