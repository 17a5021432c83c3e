"""Coordinates in which a trust region is the unit ball."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.records import Array
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.space import Space

FARTHEST = 1e25  # radii: the models take tenth powers, which must not overflow


class Frame(NamedTuple):
    """Displacements from `centre`, where one radius along each axis is `lengths`."""

    centre: Array
    lengths: Array

    @classmethod
    def around(cls, centre: Array, lengths: Array, space: Space) -> Frame:
        """No axis is longer than its bounds allow, or shorter than floating point can resolve."""
        resolution = 64 * np.spacing(np.maximum(np.abs(centre), space.logged))
        return cls(centre, np.minimum(np.maximum(lengths, resolution), space.width))

    @np.errstate(over="ignore")
    def local(self, points: Array) -> Array:
        return np.minimum(np.maximum((points - self.centre) / self.lengths, -FARTHEST), FARTHEST)

    def polytope_of(self, space: Space) -> Polytope:
        """The displacements that may be evaluated."""
        lower, upper = self.local(np.array(space.box))
        if space.polytope.is_a_box:
            return Polytope.box(lower, upper)
        return space.polytope.seen_from(*self)._replace(lower=lower, upper=upper)

    def to_user(self, displacement: Array, space: Space) -> Array:
        """Exactly on a bound where the displacement reaches it."""
        point = self.centre + self.lengths * displacement
        if not space.is_bounded:
            return space.to_user(point)
        lower, upper = space.box
        point = np.where(displacement <= self.local(lower), lower, point)
        return space.to_user(np.where(displacement >= self.local(upper), upper, point))

    def carry(self, model: Quadratics, new: Frame) -> Quadratics:
        """A model in this frame, as the same functions in a new one."""
        return model.reframed(self.local(new.centre), new.lengths / self.lengths)


def lengths_of(rows: Array) -> Array:
    lengths: Array = np.sqrt(np.vecdot(rows, rows))
    return lengths
