"""What counts as large or small: each parameter's scale, and a decrease that is negligible."""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.problem.space import Space
from remu_dist.solver.problem.subproblem import EPSILON

FAINT_EFFECT = 1e-2  # of the strongest: the first models would all but ignore that parameter
DOMINANT_EFFECT = 1e3  # times the weakest: the first models would see nothing else
LEAST_EFFECT = 1e-3  # of the outputs: when every effect is smaller, every scale is too small
RAISED_EFFECT = 0.3  # of the strongest: short of it, since a faint effect extrapolates poorly
LEAST_SIZE = 1e-3  # of the start: a parameter that nears zero must keep some size
VALUE_TOLERANCE = 1e-12  # leaves a smooth minimum's parameters right to about six digits


def guessed_scale(space: Space) -> Array:
    """The width of the bounds, else |x0|, else 1."""
    return np.where(space.is_boxed, space.width, space.start_size)


def rebalanced(space: Space, scale: Array, effects: Array, level: float, order: int) -> Array:
    """Correct guesses that the initial design shows to be far off.

    `effects` is how much each point changed the outputs (NaN if unknown), whose size is `level`.
    Near a minimum an effect grows as the power `order` of the point's distance.
    A start near zero gives a scale too small to have an effect; bounds set wide to mean "none"
    give one that swamps the rest. Either moves toward max(|x0|, 1), and never past it.
    """
    neutral = np.minimum(np.maximum(space.start_size, 1), space.width)
    felt = effects[effects > 0]
    strongest = max(felt.max(initial=0), LEAST_EFFECT * level)
    modest = max(felt.min(initial=np.inf), level)
    with np.errstate(all="ignore"):
        too_small = (scale < neutral) & ((effects < FAINT_EFFECT * strongest) | (effects == 0))
        too_large = (scale > neutral) & (effects > modest * DOMINANT_EFFECT**order)
        grown = np.fmin(scale * (RAISED_EFFECT * strongest / effects) ** (1 / order), neutral)
        shrunk = np.fmax(scale * (modest / effects) ** (1 / order), neutral)
    if too_large.any():  # beside such an effect, all the others look too small
        return np.where(too_large, shrunk, scale)
    return np.where(too_small, grown, scale)


def outgrown(space: Space, scale: Array, centre: Array) -> Array:
    """Keep up with parameters that have left the size they started at far behind."""
    size = np.where(space.logged, 0, np.abs(centre) / 2)
    return np.maximum(scale, np.minimum(size, space.width))


def sizes_at(space: Space, scale: Array, point: Array) -> Array:
    """What "relative" means for each parameter. Neither wide bounds nor zero may spoil it."""
    magnitude = np.maximum(np.abs(point), LEAST_SIZE * space.start_size)
    return np.minimum(scale, np.where(space.logged, 1.0, magnitude))


def negligible_decrease(first_value: float, value: float) -> float:
    """A constant added to the objective must not loosen this, until it costs digits."""
    return max(VALUE_TOLERANCE * min(abs(value), first_value - value), 4 * EPSILON * abs(value))
