"""How noisy the simulation is, from pairs of evaluations at nearly the same point.

Noise often grows with the size of the objective, so each sample remembers its level, and only
those from about the present level are believed.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Objective

MOST_SAMPLES = 8
LEAST_VALUES = 3  # behind an estimate; a pair of residual vectors gives many at once
STALE_AFTER = 5  # results per n + 1
SAME_LEVEL = 4.0  # as a ratio
HEDGE = 0.3  # between noise that stays, 0, and noise that falls with the value, 1
SWAMPED = 3.0  # deviations: a smaller value is no lower a level, only near zero by chance
CLEAR_LEVEL = 10.0  # deviations: all values below it are fitted as equally noisy
SUSPECT = 9.0  # deviations: a larger miss is the model's own


class NoiseLevel(NamedTuple):
    level: float  # the size of the objective at which it holds
    spread: float  # the root mean square length of the noise in the outputs
    deviation: float  # the standard deviation of the objective
    power: float = 1.0  # of the objective, as which relative noise in the outputs would grow


SILENCE = NoiseLevel(math.inf, 0.0, 0.0)


@dataclass
class Noise:
    samples: list[NoiseLevel] = field(default_factory=list)
    sampled_at: int = 0  # the count of results then
    wants_repeat: bool = False
    milestone: tuple[float, int] = (math.inf, 0)  # the value and the count at the last clear gain

    def add(self, objective: Objective, outputs: Array, again: Array, count: int) -> None:
        """Two draws of the same outputs."""
        noise, mean = np.abs(outputs - again) / math.sqrt(2), (outputs + again) / 2
        spread = deviation = math.hypot(*noise)
        power = 1.0
        if objective is Objective.LEAST_SQUARES:
            deviation, power = math.hypot(*noise * np.hypot(2 * mean, noise)), 0.5
        sample = NoiseLevel(abs(objective.of(mean)), spread, deviation, power)
        self.samples, self.sampled_at = [*self.samples, sample][-MOST_SAMPLES:], count

    def at(self, value: float) -> NoiseLevel:
        """Noise may or may not have fallen with the value. Near a sample, split the difference.

        Far from any, hope that it has: a step that then fails will ask for a new sample.
        """
        if not self.samples:
            return SILENCE
        falls, power = self._falls(value), self.samples[-1].power
        near = falls >= 1 / SAME_LEVEL
        _, spreads, deviations, _ = np.array(self.samples)[
            near if near.any() else slice(-1, None)
        ].T
        factors = falls[near] ** HEDGE if near.any() else falls[-1:]
        deviation = _root_mean_square(deviations * factors)
        spread = _root_mean_square(spreads * factors**power)
        return NoiseLevel(max(abs(value), CLEAR_LEVEL * deviation), spread, deviation, power)

    def consider_repeat(self, miss: float, value: float, outputs: int, age: float) -> None:
        """A step missed by that much, and the last sample is `age` × (n + 1) results old."""
        if miss <= SUSPECT * max((each.deviation for each in self.samples[-3:]), default=miss):
            values = outputs * np.count_nonzero(self._falls(value) >= 1 / SAME_LEVEL)
            self.wants_repeat |= bool(values < LEAST_VALUES or age > STALE_AFTER)

    def results_since_progress(self, value: float, deviation: float, count: int) -> int:
        if not value > self.milestone[0] - deviation:
            self.milestone = value, count
        return count - self.milestone[1]

    def _falls(self, value: float) -> Array:
        """The present level as a share of each sample's, up to 1."""
        swamped = (each for each in self.samples if each.level <= SWAMPED * each.deviation)
        floor = SWAMPED * max((each.deviation for each in swamped), default=0.0)
        level = max(abs(value), floor, 1e-300)
        return np.array([level / max(each.level, level) for each in self.samples])


def _root_mean_square(sizes: Array) -> float:
    return math.hypot(*sizes) / math.sqrt(len(sizes))
