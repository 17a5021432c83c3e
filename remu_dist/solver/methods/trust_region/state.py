"""With the archive and its models, all that a trust region remembers. Rules read it."""

import math
from enum import StrEnum
from typing import NamedTuple

from remu_dist.records import Array
from remu_dist.solver.evidence.noise import Noise
from remu_dist.solver.methods.trust_region.detour import Detour


class Priority(StrEnum):
    """What the latest result has shown to be needed first."""

    STEP = "step"
    GEOMETRY = "geometry"  # a step failed, and the points are badly poised
    SIGNAL = "signal"  # a step was lost in the noise


class RegionState(NamedTuple):
    radius: float
    scale: Array  # the region's half-axes are radius × scale
    extent: Array  # each parameter's first scale, or how far it has come if that is more
    centre: int | None = None  # its index in the archive; None until a success
    value: float = math.inf  # at the centre; under noise, as the models have it
    priority: Priority = Priority.STEP
    predicts_well: bool = False  # going by the latest result
    failed_steps: int = 0  # in a row
    poor_steps: int = 0  # likewise, of those that gave a value
    noise: Noise = Noise()
    doubt: float = 0.0  # the miss of a step that noise may have spoilt, until a repeat has told
    last_gain: tuple[float, int] = (math.inf, 0)  # beyond the noise: the value, and when
    detour: Detour = Detour()
    relaxed_at: int = (
        -1
    )  # the latest centre at which the weights of any limits had a chance to fall
    retreats: int = 0  # from plateaus, in all
    is_on_detour: bool = False  # and has yet to beat the best point

    def distance(self, first: Array, second: Array) -> float:
        """In the units of the radius."""
        return math.hypot(*((first - second) / self.scale).tolist())
