"""Coordinates in which a trust region is the unit ball, and the first points placed in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.records import Array
from remu_dist.solver.space import Space

FAR = 1e25  # radii


@dataclass(frozen=True, eq=False)
class Frame:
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
        """Cut off where tenth powers would overflow."""
        return np.minimum(np.maximum((points - self.centre) / self.lengths, -FAR), FAR)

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


def axis_probes(space: Space, origin: Array, lengths: Array) -> tuple[list[Array], list[Array]]:
    """Two points on each axis through `origin`: either side, or both on the side with room."""
    lengths = Frame.around(origin, lengths, space).lengths
    below, above = origin - space.box[0], space.box[1] - origin
    upward = above >= np.minimum(lengths, below)
    sign = np.where(upward, 1, -1)
    ahead, behind = np.where(upward, above, below), np.where(upward, below, above)
    first = np.minimum(lengths, ahead)
    second = np.where(behind >= first / 2, -np.minimum(lengths, behind), first / 2)
    return (
        [space.to_user(origin + offset) for offset in np.diag(sign * first)],
        [space.to_user(origin + offset) for offset in np.diag(sign * second)],
    )


def scattered_point(space: Space, lengths: Array, failures: int, rng: np.random.Generator) -> Array:
    """A random point about `lengths` from the start, reflected into the bounds.

    While everything fails it looks further afield, since the start may lie in bad ground.
    """
    lengths = lengths * 2 ** (min(max(0, failures - 2 * space.dimension), 40) / 2)
    direction = rng.normal(size=space.dimension)
    lengths = Frame.around(space.origin, lengths, space).lengths
    point = space.origin + lengths * rng.uniform(0.5, 1) * direction / np.linalg.norm(direction)
    return space.to_user(2 * np.clip(point, *space.box) - point)
