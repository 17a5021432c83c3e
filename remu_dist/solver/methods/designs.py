"""Points that need no model: the first ones of every method."""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import Frame
from remu_dist.solver.problem.space import Space

CRAMPED = 0.1  # of a step: a constraint that leaves it less room is in its way


def design_centre(space: Space, lengths: Array) -> Array:
    """The start; or a point up to `lengths` further in, if a corner leaves some axis no room."""
    frame = Frame.around(space.origin, lengths, space)
    if (
        space.polytope.is_a_box
        or (np.max(_room(space, space.origin), 0) >= CRAMPED * frame.lengths).all()
    ):
        return space.start
    return frame.to_user(frame.polytope_of(space).inward(), space)


def axis_points(space: Space, origin: Array, lengths: Array) -> tuple[list[Array], list[Array]]:
    """Two points on each axis through `origin`: either side, or both on the side with room."""
    lengths, (below, above) = Frame.around(origin, lengths, space).lengths, _room(space, origin)
    upward = above >= np.minimum(lengths, below)
    sign = np.where(upward, 1, -1)
    ahead, behind = np.where(upward, above, below), np.where(upward, below, above)
    first = np.minimum(lengths, ahead)
    second = np.where(behind >= first / 2, -np.minimum(lengths, behind), first / 2)
    return (
        [space.to_user(origin + offset) for offset in np.diag(sign * first)],
        [space.to_user(origin + offset) for offset in np.diag(sign * second)],
    )


def _room(space: Space, origin: Array) -> tuple[Array, Array]:
    """Below and above, along each axis."""
    if space.polytope.is_a_box:
        return origin - space.box[0], space.box[1] - origin
    axes = np.eye(len(origin))
    return space.polytope.reach(origin, -axes), space.polytope.reach(origin, axes)


def scattered_point(space: Space, lengths: Array, failures: int, rng: np.random.Generator) -> Array:
    """A random point about `lengths` from the start, reflected into the bounds.

    While everything fails it looks further afield, since the start may break a hidden constraint.
    """
    lengths = lengths * 2 ** (min(max(0, failures - 2 * space.dimension), 40) / 2)
    direction = rng.normal(size=space.dimension)
    lengths = Frame.around(space.origin, lengths, space).lengths
    point = space.origin + lengths * rng.uniform(0.5, 1) * direction / np.linalg.norm(direction)
    return space.to_user(space.polytope.reflected(point, lengths))
