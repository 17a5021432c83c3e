"""Where a fit that has ended on a plateau, or stuck in a valley, begins again."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.problem.problem import FIRST_RADIUS
from remu_dist.solver.problem.space import Space

MOST_MIRRORED = 0.5  # scales: a start that gave the scale keeps its sign


def retreat_to(
    attempt: int, point: Array, evaporated: NDArray[np.bool_], scale: Array, space: Space
) -> tuple[Array, NDArray[np.bool_]]:
    """The user's point for the first or the second attempt, and the parameters that start afresh.

    First the evaporated ones go back to the start. Then all go beyond it, away from the `point`.
    """
    if not attempt:
        return space.to_user(np.where(evaporated, space.origin, point)), evaporated
    offset = np.clip(space.origin - point, -MOST_MIRRORED * scale, MOST_MIRRORED * scale)
    if not offset.any():  # the search has never left the start
        offset = FIRST_RADIUS * np.where(space.origin < space.box[1], scale, -scale)
    return space.to_user(space.origin + offset), np.ones_like(evaporated)
