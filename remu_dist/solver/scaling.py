"""The typical size of each parameter: a first guess, and its correction from evidence.

A `scale` that the user gave is never changed.
"""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.problem import Problem
from remu_dist.solver.space import Space

FAINT = 1e-2  # of the strongest effect
SWAMPING = 1e3  # times the weakest


def first_scale(problem: Problem) -> Array:
    """The user's scale; else the width of the bounds, else |x0|, else 1."""
    space = problem.space
    if problem.options.scale is not None:
        return np.array(problem.options.scale)[space.free]
    return np.where(space.is_boxed, space.width, space.start_size)


def rebalanced(space: Space, scale: Array, effects: Array, level: float, power: int) -> Array:
    """Correct guesses that the first probes show to be far off.

    `effects` is how much each probe changed the outputs (NaN if unknown), whose size is `level`.
    Near a minimum an effect grows as the `power` of the probe's length.
    A start near zero gives a scale too small to have an effect; bounds set wide to mean "none"
    give one that swamps the rest. Either moves toward max(|x0|, 1), and never past it.
    """
    neutral = np.minimum(np.maximum(space.start_size, 1), space.width)
    felt = effects[effects > 0]
    strongest = max(felt.max(initial=0), 1e-3 * level)
    modest = max(felt.min(initial=np.inf), level)
    with np.errstate(all="ignore"):
        too_small = (scale < neutral) & ((effects < FAINT * strongest) | (effects == 0))
        too_large = (scale > neutral) & (effects > modest * SWAMPING**power)
        grown = np.fmin(scale * (0.3 * strongest / effects) ** (1 / power), neutral)
        shrunk = np.fmax(scale * (modest / effects) ** (1 / power), neutral)
    if too_large.any():  # beside such a probe, all the others look too small
        return np.where(too_large, shrunk, scale)
    return np.where(too_small, grown, scale)


def outgrown(space: Space, scale: Array, centre: Array) -> Array:
    """Keep up with parameters that have left the size they started at far behind."""
    size = np.where(space.logged, 0, np.abs(centre) / 2)
    return np.maximum(scale, np.minimum(size, space.width))
