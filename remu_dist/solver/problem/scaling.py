"""What counts as large or small: each parameter's scale, and a decrease that is negligible."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.problem.local.subproblem import EPSILON
from remu_dist.solver.problem.space import LEAST_SIZE, Space

LOOSE_BOUNDS = 30.0  # times the start: wider bounds state a sign or a limit, and not a size
SETTLED_STEP = 3e-6  # of a parameter's size: a few more such steps leave its fifth digit alone
SLIGHT_STEPS = 10.0  # about so many are left in a crawl, so a gap is that much more than one's gain
VALUE_TOLERANCE = 1e-12  # leaves a smooth minimum's parameters right to about six digits


def is_sized_by_bounds(space: Space, has_several_starts: bool) -> NDArray[np.bool_]:
    """Whether their width is a fair first guess of the scale. Several starts explore all of it."""
    is_blind = space.logged | (np.abs(space.origin) < space.start_size)
    is_tight = is_blind | (space.width / LOOSE_BOUNDS <= space.start_size)
    return space.is_boxed & (is_tight | has_several_starts)


def travelled(space: Space, centre: Array) -> Array:
    """The least scale of parameters that have left the size they started at far behind."""
    size = np.minimum(np.abs(centre) / 2, np.abs(centre - space.origin))
    return np.where(space.logged, 0, np.minimum(size, space.width))


def sizes_at(space: Space, scale: Array, point: Array) -> Array:
    """What "relative" means for each parameter. Neither wide bounds nor zero may spoil it."""
    magnitude = np.maximum(np.abs(point), LEAST_SIZE * space.start_size)
    return np.minimum(scale, np.where(space.logged, 1.0, magnitude))


def negligible_decrease(first_value: float, value: float) -> float:
    """A constant added to the objective must not loosen this, until it costs digits."""
    return max(VALUE_TOLERANCE * min(abs(value), first_value - value), 4 * EPSILON * abs(value))
