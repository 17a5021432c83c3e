"""The evaluations as seen from the centre, in units where the trust region is the unit ball."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from remu_dist.models.regular import Sites
from remu_dist.models.symmetric import eigen, is_positive_definite
from remu_dist.records import Array, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import Frame, lengths_of
from remu_dist.solver.space import Space

NEAR = 6.0  # radii within which a point counts toward the geometry
LEAST_SPREAD = 0.04  # the least singular value of valid geometry
FAILURE_REACH = 30.0  # radii within which failures are kept in view
SAME_GROUND = 3.0  # radii within which, under noise, the newest points come first
SHORTLIST = 400
HIGH = 10.0
OUT_OF_LINE = 1e3


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    space: Space
    frame: Frame
    lower: Array
    upper: Array
    indices: list[int]  # of the points to fit, the centre first
    points: Array
    sites: Sites
    values: Array
    near: Array  # every usable point within NEAR radii
    failures: Array
    valid: bool

    @classmethod
    def of(
        cls,
        archive: Archive,
        space: Space,
        centre: int,
        frame: Frame,
        metric: Array,
        most: int,
        noisy: bool,
    ) -> Neighbourhood:
        """Up to `most` points are fitted: the nearest by `metric`."""
        indices = archive.shortlist(max(SHORTLIST, most))
        indices = np.concatenate([[centre], indices[indices != centre]])
        local, values = frame.local(archive.points[indices]), archive.values[indices]
        distances = lengths_of(local)
        usable = values <= archive.ceiling
        usable[_spikes(archive, values, distances, most)] = False
        (near,) = (usable & (distances <= NEAR)).nonzero()
        (chosen,) = usable.nonzero()
        chosen = chosen[lengths_of(local[chosen].dot(metric)).argsort(kind="stable")]
        if noisy:  # a crowd at the centre would push out the points that show the shape
            inner = distances[chosen] <= SAME_GROUND
            chosen = np.concatenate([[0], np.sort(chosen[inner])[:0:-1], chosen[~inner]])

        near_points = local[near]
        valid = spans(near_points, LEAST_SPREAD)
        if len(chosen) > most and valid and not spans(local[chosen[:most]], LEAST_SPREAD / 10):
            # The nearest points lie in a plane, say a face of the box: bring in some that do not.
            pivots = qr(_cut_to_unit(near_points).T, mode="r", pivoting=True)[1]
            chosen = np.array(list(dict.fromkeys([0, *near[pivots[: space.dimension]], *chosen])))
        chosen = chosen[:most]
        points = local[chosen]

        lower, upper = frame.local(np.array(space.box))
        return cls(
            space,
            frame,
            lower,
            upper,
            indices=indices[chosen].tolist(),
            points=points,
            sites=Sites(points, metric),
            values=values[chosen],
            near=near_points,
            failures=local[~usable & (distances <= FAILURE_REACH)],
            valid=valid,
        )

    def displacements_of(self, proposals: list[Proposal]) -> Array:
        if not proposals:
            return self.points[:0]
        return self.frame.local(self.space.to_point(np.array([each.x for each in proposals])))

    def to_user(self, displacement: Array) -> Array:
        return self.frame.to_user(displacement, self.space)


def _spikes(archive: Archive, values: Array, distances: Array, count: int) -> NDArray[np.bool_]:
    """Penalties too mild for the archive's ceiling: high, and out of line with their neighbours.

    A steep but smooth objective is spared, since its values stop being high as the region shrinks.
    """
    high = values > HIGH * max(archive.level, abs(values[0]))
    if not np.count_nonzero(high):
        return high
    ordinary = (np.isfinite(values) & ~high & (distances > 0)).nonzero()[0]
    if len(ordinary) < archive.points.shape[1]:
        return np.zeros_like(high)
    steepness = np.abs(values - values[0]) / np.maximum(distances, 1) ** 2
    neighbours = ordinary[distances[ordinary].argsort()[:count]]
    spikes: NDArray[np.bool_] = high & (steepness / OUT_OF_LINE > steepness[neighbours].max())
    return spikes


def spans(displacements: Array, spread: float) -> bool:
    """Whether even the weakest direction is covered that well: the least singular value."""
    coverage = _coverage(displacements)
    coverage.reshape(-1)[:: len(coverage) + 1] -= spread**2
    return is_positive_definite(coverage)


def weakest_direction(displacements: Array) -> Array:
    return eigen(_coverage(displacements))[1][:, 0]


def _coverage(displacements: Array) -> Array:
    rows = _cut_to_unit(displacements)
    coverage: Array = rows.T.dot(rows)
    return coverage


def _cut_to_unit(displacements: Array) -> Array:
    cut: Array = displacements / np.maximum(1, lengths_of(displacements))[:, None]
    return cut
