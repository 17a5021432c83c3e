"""Long residual vectors as a few coordinates in an orthonormal basis.

The models are linear in the data, so if the value does not change under rotation, nothing is lost
by modelling the coordinates, of which there are no more than there are evaluations in use.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dnrm2

from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive

BLOCK = 16  # coordinates are added this many at a time, so that the models seldom change shape


class Subspace:
    """Householder's QR, one column at a time. Outputs that fit in `capacity` pass unchanged."""

    def __init__(self, archive: Archive, capacity: int) -> None:
        self._archive, self._capacity = archive, capacity
        self._reflectors: list[Array] = []
        self._coordinates: dict[int, Array] = {}

    @property
    def members(self) -> list[int]:
        """The evaluations that made the basis. Taking them in again, in order, makes it again."""
        return list(self._coordinates)

    def has_room_for(self, indices: Sequence[int]) -> bool:
        return not self._coordinates or len({*self._coordinates, *indices}) <= self._capacity

    def rows(self, indices: Sequence[int]) -> Array:
        """Later calls may give more columns. In those, every earlier row is zero."""
        archive = self._archive
        if archive.modelled_count <= self._capacity or not archive.objective.is_isotropic:
            return np.array([archive.modelled(index) for index in indices])
        found = [self._coordinates_of(index) for index in indices]
        rows = np.zeros((len(found), BLOCK * math.ceil(len(self._reflectors) / BLOCK)))
        for row, coordinates in zip(rows, found, strict=True):
            row[: len(coordinates)] = coordinates
        return rows

    def _coordinates_of(self, index: int) -> Array:
        if index not in self._coordinates:
            self._coordinates[index] = self._take_in(self._archive.modelled(index).copy())
        return self._coordinates[index]

    def _take_in(self, vector: Array) -> Array:
        # Each reflector is read from memory once: the update finds it still in the cache.
        for position, reflector in enumerate(self._reflectors):
            rest = vector[position:]
            daxpy(reflector, rest, a=-2 * ddot(reflector, rest))
        known = len(self._reflectors)
        rest = vector[known:].copy()
        if not len(rest):
            return vector
        length = -math.copysign(dnrm2(rest), rest[0])
        rest[0] -= length
        self._reflectors.append(rest / (dnrm2(rest) or 1.0))
        return np.append(vector[:known], length)
