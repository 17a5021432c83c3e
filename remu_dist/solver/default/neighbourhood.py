"""The evaluations as seen from the centre, in units where the trust region is the unit ball."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from remu_dist.records import Array
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import Frame
from remu_dist.solver.space import Space

NEAR = 3.0  # radii within which a point counts toward the geometry
LEAST_SPREAD = 0.1  # the least singular value of valid geometry
FAILURE_REACH = 30.0  # radii within which failures are kept in view
HIGH = 10.0
OUT_OF_LINE = 1e3


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    space: Space
    frame: Frame
    lower: Array
    upper: Array
    points: Array  # those to fit, the centre first
    outputs: Array
    near: Array  # every usable point within NEAR radii
    failures: Array
    valid: bool

    @classmethod
    def of(
        cls, archive: Archive, space: Space, centre: int, lengths: Array, most_points: int
    ) -> Neighbourhood:
        frame = Frame.around(archive.points[centre], lengths, space)
        local = frame.local(archive.points)
        distances = np.sqrt(np.einsum("ij,ij->i", local, local))
        distances[centre] = -1
        usable = archive.usable & ~_spikes(archive, centre, distances, most_points)
        indices = np.flatnonzero(usable)
        near = indices[distances[indices] <= NEAR]
        if len(indices) > most_points:
            indices = indices[np.argpartition(distances[indices], most_points - 1)[:most_points]]
        chosen = indices[np.argsort(distances[indices], kind="stable")]

        valid = spread(local[near])[0] >= LEAST_SPREAD
        if valid and spread(local[chosen])[0] < LEAST_SPREAD / 10:
            # The nearest points lie in a plane, say a face of the box: bring in some that do not.
            pivots = qr(_cut_to_unit(local[near]).T, mode="r", pivoting=True)[1]
            spanning = near[pivots[: space.dimension]]
            chosen = np.array(list(dict.fromkeys([centre, *spanning, *chosen]))[:most_points])

        return cls(
            space,
            frame,
            lower=frame.local(space.box[0]),
            upper=frame.local(space.box[1]),
            points=local[chosen],
            outputs=np.array([archive.outputs(index) for index in chosen]),
            near=local[near],
            failures=local[~usable & (distances <= FAILURE_REACH)],
            valid=valid,
        )

    def to_user(self, displacement: Array) -> Array:
        return self.frame.to_user(displacement, self.space)


def _spikes(archive: Archive, centre: int, distances: Array, count: int) -> NDArray[np.bool_]:
    """Penalties too mild for the archive's ceiling: high, and out of line with their neighbours.

    A steep but smooth objective is spared, since its values stop being high as the region shrinks.
    """
    values = archive.values
    high = values > HIGH * max(archive.level, abs(values[centre]))
    ordinary = np.flatnonzero(np.isfinite(values) & ~high & (distances > 0))
    if not high.any() or len(ordinary) < archive.points.shape[1]:
        return np.zeros_like(high)
    steepness = np.abs(values - values[centre]) / np.maximum(distances, 1) ** 2
    neighbours = ordinary[np.argsort(distances[ordinary])[:count]]
    spikes: NDArray[np.bool_] = high & (steepness / OUT_OF_LINE > steepness[neighbours].max())
    return spikes


def spread(displacements: Array) -> tuple[float, Array]:
    """How well the weakest direction is covered (the least singular value), and which it is."""
    rows = _cut_to_unit(displacements)
    squares, directions = np.linalg.eigh(rows.T @ rows)
    return float(np.sqrt(max(squares[0], 0))), directions[:, 0]


def _cut_to_unit(displacements: Array) -> Array:
    cut: Array = displacements / np.maximum(1, np.linalg.norm(displacements, axis=1, keepdims=True))
    return cut
