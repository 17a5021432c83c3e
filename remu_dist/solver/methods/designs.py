"""Points that need no model: the first ones of every method."""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import Frame
from remu_dist.solver.problem.space import Space

CRAMPED = 0.1  # of a step: a constraint that leaves it less room is in its way


def axis_points(space: Space, origin: Array, lengths: Array) -> tuple[list[Array], list[Array]]:
    """Two points on each axis through `origin`: either side, or both on the side with room."""
    frame = Frame.around(origin, lengths, space)
    lengths, below, above = frame.lengths, origin - space.box[0], space.box[1] - origin
    if not space.polytope.is_a_box:
        below, above = (
            space.polytope.reach(origin, side * np.eye(len(origin))) for side in (-1, 1)
        )
    upward = above >= np.minimum(lengths, below)
    sign = np.where(upward, 1, -1)
    ahead, behind = np.where(upward, above, below), np.where(upward, below, above)
    first = np.minimum(lengths, ahead)
    second = np.where(behind >= first / 2, -np.minimum(lengths, behind), first / 2)
    firsts, seconds = np.diag(sign * first), np.diag(sign * second)
    if not space.polytope.is_a_box and (is_cramped := first < CRAMPED * lengths).any():
        inward = (corner := frame.polytope_of(space)).inward()
        # Each to the side that `inward` is on, which keeps them independent.
        tilted = lengths * corner.tilted(inward, np.diag(np.where(inward < 0, -1.0, 1.0)))
        firsts[is_cramped], seconds[is_cramped] = tilted[is_cramped], tilted[is_cramped] / 2
    return (
        [space.to_user(origin + offset) for offset in firsts],
        [space.to_user(origin + offset) for offset in seconds],
    )


def scattered_point(space: Space, lengths: Array, failures: int, rng: np.random.Generator) -> Array:
    """A random point about `lengths` from the start, reflected into the bounds.

    While everything fails it looks further afield, since the start may break a hidden constraint.
    """
    lengths = lengths * 2 ** (min(max(0, failures - 2 * space.dimension), 40) / 2)
    direction = rng.normal(size=space.dimension)
    lengths = Frame.around(space.origin, lengths, space).lengths
    point = space.origin + lengths * rng.uniform(0.5, 1) * direction / np.linalg.norm(direction)
    return space.to_user(space.polytope.reflected(point, lengths))
