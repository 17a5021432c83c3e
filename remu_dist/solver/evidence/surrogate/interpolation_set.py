"""The points that the models are fitted to, in units where the trust region is the unit ball."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from remu_dist.models.regular import Nodes
from remu_dist.records import Array, Proposal
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import Frame, lengths_of
from remu_dist.solver.evidence.surrogate.poisedness import is_poised
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.space import Space

FAILURE_REACH = 30.0  # radii: well beyond a pool's longest step
SMOOTHING_REACH = 3.0  # radii within which, under noise, no point is better for being nearer
SHORTLIST = 400  # a few times the most points that are fitted
HIGH_VALUE = 10.0  # times the first values: no lower one is suspected of being a penalty
OUTLYING_SLOPE = 1e3  # times its neighbours': more than any smooth objective has shown


@dataclass(frozen=True, eq=False)
class InterpolationSet:
    space: Space
    frame: Frame
    polytope: Polytope
    indices: list[int]  # in the archive, the centre first
    points: Array
    nodes: Nodes
    values: Array
    near: Array  # every usable point that counts toward poisedness, fitted or not
    failures: Array
    is_poised: bool  # for linear interpolation, so that the models are fully linear

    @classmethod
    def of(
        cls, archive: Archive, centre: int, frame: Frame, metric: Array, most: int, noisy: bool
    ) -> InterpolationSet:
        """Up to `most` points: the nearest by `metric`."""
        space, tuning = archive.space, archive.objective.tuning
        indices = archive.shortlist(max(SHORTLIST, most))
        if archive.repeats and not noisy:  # so close, rounding would pass for a steep slope
            indices = indices[(indices[:, None] != archive.repeats).all(axis=1)]
        indices = np.concatenate([[centre], indices[indices != centre]])
        local, values = frame.local(archive.points[indices]), archive.values[indices]
        distances = lengths_of(local)
        usable = values <= archive.ceiling
        usable[_outliers(archive, values, distances, most)] = False
        (near,) = (usable & (distances <= tuning.poised_reach)).nonzero()
        (chosen,) = usable.nonzero()
        chosen = chosen[lengths_of(local[chosen].dot(metric)).argsort(kind="stable")]
        if noisy:  # newest first: a crowd at the centre would push out those that show the shape
            inner = distances[chosen] <= SMOOTHING_REACH
            chosen = np.concatenate([[0], np.sort(chosen[inner])[:0:-1], chosen[~inner]])

        points = local[chosen := chosen[:most]]
        near_points = local[near]
        poised = is_poised(near_points, tuning.least_singular_value)
        polytope = frame.polytope_of(space)
        failures = local[~usable & (distances <= FAILURE_REACH)]
        fitted = indices[chosen].tolist(), points, Nodes(points, metric), values[chosen]
        return cls(space, frame, polytope, *fitted, near_points, failures, poised)

    def displacements_of(self, proposals: Sequence[Proposal]) -> Array:
        if not proposals:
            return self.points[:0]
        return self.frame.local(self.space.to_point(np.array([each.x for each in proposals])))

    def to_user(self, displacement: Array) -> Array:
        return self.frame.to_user(displacement, self.space)


def _outliers(archive: Archive, values: Array, distances: Array, count: int) -> NDArray[np.bool_]:
    """Penalties too mild for the archive's ceiling: high, and out of line with their neighbours.

    A steep but smooth objective is spared, since its values stop being high as the region shrinks.
    """
    high = values > HIGH_VALUE * max(archive.height, abs(values[0]))
    if not np.count_nonzero(high):
        return high
    ordinary = (np.isfinite(values) & ~high & (distances > 0)).nonzero()[0]
    if len(ordinary) < archive.space.dimension:
        return np.zeros_like(high)
    steepness = np.abs(values - values[0]) / np.maximum(distances, 1) ** 2
    neighbours = ordinary[distances[ordinary].argsort()[:count]]
    outliers: NDArray[np.bool_] = high & (steepness / OUTLYING_SLOPE > steepness[neighbours].max())
    return outliers
