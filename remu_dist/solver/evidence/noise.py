"""How noisy the simulation is, from pairs of evaluations at nearly the same point.

Noise often grows with the size of the objective, so each sample remembers its level, and only
those from about the present level are believed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.problem.objective import Objective

MOST_SAMPLES = 8  # they give a deviation to a quarter, and older ones are from elsewhere
LEAST_VALUES = 3  # behind an estimate; a pair of residual vectors gives many at once
STALE_AFTER = 5  # results per n + 1: by then the search has moved on
SAME_LEVEL = 4.0  # as a ratio: relative noise then differs by no more than an estimate's error
EVEN_LEVEL = 10.0  # deviations: all values below it are fitted as equally noisy
MODEL_ERROR = 9.0  # deviations: a larger miss is the model's own


class NoiseLevel(NamedTuple):
    level: float  # the size of the objective at which it holds
    spread: float  # the root mean square length of the noise in the outputs
    deviation: float  # the standard deviation of the objective


NO_NOISE = NoiseLevel(math.inf, 0.0, 0.0)


class Noise(NamedTuple):
    samples: tuple[NoiseLevel, ...] = ()
    sampled_at: int = 0  # the count of results then

    def sampled(self, archive: Archive, first: int, second: int) -> Noise:
        """With one more sample, from two draws of the same outputs."""
        objective, (outputs, again) = archive.objective, map(archive.modelled, (first, second))
        noise, mean = np.abs(outputs - again) / math.sqrt(2), (outputs + again) / 2
        level, deviation = abs(objective.total(mean)), objective.deviation(mean, noise)
        sample = NoiseLevel(level, math.hypot(*noise), deviation)
        return Noise((*self.samples, sample)[-MOST_SAMPLES:], len(archive))

    def at(self, objective: Objective, value: float) -> NoiseLevel:
        """As the samples from about that level have it.

        Far from any, hope that it has fallen with the value: a step that fails will ask for more.
        """
        if not self.samples:
            return NO_NOISE
        near = (falls := self._falls(value)) >= 1 / SAME_LEVEL
        _, spreads, deviations = np.array(self.samples)[near if near.any() else slice(-1, None)].T
        fall = 1.0 if near.any() else float(falls[-1])
        deviation = _root_mean_square(deviations) * fall
        spread = _root_mean_square(spreads) * fall**objective.noise_power
        return NoiseLevel(max(abs(value), EVEN_LEVEL * deviation), spread, deviation)

    def needs_sample(self, archive: Archive, miss: float, value: float) -> bool:
        """After a step from `value` has missed its prediction by that much."""
        if miss > MODEL_ERROR * max((each.deviation for each in self.samples[-3:]), default=miss):
            return False
        age = (len(archive) - self.sampled_at) / (archive.space.dimension + 1)
        values = archive.modelled_count * np.count_nonzero(self._falls(value) >= 1 / SAME_LEVEL)
        return bool(values < LEAST_VALUES or age > STALE_AFTER)

    def _falls(self, value: float) -> Array:
        """The present level as a share of each sample's, up to 1."""
        level = max(abs(value), 1e-300)
        return np.array([level / max(each.level, level) for each in self.samples])


def _root_mean_square(sizes: Array) -> float:
    return math.hypot(*sizes) / math.sqrt(len(sizes))
