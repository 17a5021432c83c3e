"""What a search hands to the check, and what it gets back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Context
from remu_dist.solver.evidence.noise import NO_NOISE, NoiseLevel


class Claim(NamedTuple):
    """What the search believes of the point that it offers as the answer."""

    centre: int  # its index in the archive
    context: Context
    scale: Array
    sizes: Array  # what "relative" means for each parameter
    tol: float  # as the user gave it, or 0
    silent: NDArray[np.bool_]  # the parameters that have shown no effect
    first_steps: Array  # along each axis, from the start
    first_effects: Array  # how far those moved the outputs
    is_smooth: bool  # the models have predicted well to the end
    has_jitter: bool  # points that all but coincide have given different outputs
    is_final: bool  # the search has stopped by its own rules, and would refine it no further
    limits: Array | None = None  # with constraints: the gradients of the limits that are active


class Handover(NamedTuple):
    """Where a check leaves the search."""

    centre: int
    value: float
    noise: NoiseLevel = NO_NOISE
    resolution: float = 0.0  # the most that the value's deviation can be, if no noise was seen
    radius: float = 0.0  # the least that suits what the probes have shown
