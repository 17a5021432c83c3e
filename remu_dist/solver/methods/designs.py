"""Points that need no model: the first ones of every method."""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import Frame, reflected
from remu_dist.solver.problem.space import Space


def axis_points(space: Space, origin: Array, lengths: Array) -> tuple[list[Array], list[Array]]:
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

    While everything fails it looks further afield, since the start may break a hidden constraint.
    """
    lengths = lengths * 2 ** (min(max(0, failures - 2 * space.dimension), 40) / 2)
    direction = rng.normal(size=space.dimension)
    lengths = Frame.around(space.origin, lengths, space).lengths
    point = space.origin + lengths * rng.uniform(0.5, 1) * direction / np.linalg.norm(direction)
    return space.to_user(reflected(point, *space.box))
