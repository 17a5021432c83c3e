"""How rough the simulation is, from pairs of evaluations at nearly the same point.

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
NEIGHBOURS = 30  # of the latest results: when stairs matter, one of them is a single step away


class NoiseLevel(NamedTuple):
    level: float  # the size of the objective at which it holds
    spread: float  # the root mean square length of the noise in the outputs
    deviation: float  # the standard deviation of the objective


NO_NOISE = NoiseLevel(math.inf, 0.0, 0.0)


class Repeat(NamedTuple):
    """A point beside the centre, which tests whether noise has spoilt a step."""

    offset: float  # as a share of the step
    smooth_change: float  # as a share of the step's miss: a smooth function shows less


# So close, any change is noise, and none at all shows stairs. Those need a point on another step.
FOR_JITTER, FOR_STAIRS = Repeat(1e-6, 1e-3), Repeat(0.02, 0.1)


class Noise(NamedTuple):
    samples: tuple[NoiseLevel, ...] = ()
    sampled_at: int = 0  # the count of results then
    at_most: float | None = None  # a deviation, from a repeat that may have shown only a slope
    has_stairs: bool = False

    @property
    def repeat(self) -> Repeat:
        return FOR_STAIRS if self.has_stairs else FOR_JITTER

    def after_repeat(self, archive: Archive, first: int, second: int, miss: float) -> Noise:
        """It was asked for by a step that missed its prediction by that much."""
        outputs, again = map(archive.modelled, (first, second))
        if is_a_tie(archive, first, second):
            return self.after_tie(archive, first) if self.has_stairs else self._with_stairs()
        sample = _sample(archive, (outputs + again) / 2, np.abs(outputs - again) / math.sqrt(2))
        if self.samples or sample.deviation > self.repeat.smooth_change * miss:
            return self._with(sample, archive)
        return self._replace(at_most=sample.deviation)

    def after_tie(self, archive: Archive, centre: int) -> Noise:
        """A step has changed nothing. The least change that any point has made is then one stair."""
        outputs = archive.modelled(centre)
        least = np.full(len(outputs), np.inf)
        for index in range(len(archive))[-NEIGHBOURS:]:
            change = np.abs(archive.modelled(index) - outputs)
            least = np.where(change > 0, np.minimum(least, change), least)
        rounding = np.nan_to_num(least, posinf=0) / math.sqrt(12)
        return self._with_stairs()._with(_sample(archive, outputs, rounding), archive)

    def measured_as(self, level: NoiseLevel, count: int) -> Noise:
        """By a check's probes, which outweigh every repeat, after `count` results."""
        samples = (level,) * LEAST_VALUES if level.spread else ()
        return Noise(samples, count, None if samples else 0.0, self.has_stairs)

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
        if miss <= floating_point_error(value, archive.level):
            return False
        if not self.samples:
            return self.at_most is None or miss <= MODEL_ERROR * self.at_most
        if miss > MODEL_ERROR * max(each.deviation for each in self.samples[-3:]):
            return False
        age = (len(archive) - self.sampled_at) / (archive.space.dimension + 1)
        values = archive.modelled_count * np.count_nonzero(self._falls(value) >= 1 / SAME_LEVEL)
        return bool(values < LEAST_VALUES or age > STALE_AFTER)

    def _with_stairs(self) -> Noise:
        return self._replace(has_stairs=True, at_most=None)

    def _with(self, sample: NoiseLevel, archive: Archive) -> Noise:
        if sample.deviation <= floating_point_error(sample.level, archive.level):
            return self._replace(at_most=0.0)
        samples = (*self.samples, sample)[-MOST_SAMPLES:]
        return self._replace(samples=samples, sampled_at=len(archive))

    def _falls(self, value: float) -> Array:
        """The present level as a share of each sample's, up to 1."""
        level = max(abs(value), 1e-300)
        return np.array([level / max(each.level, level) for each in self.samples])


def is_a_tie(archive: Archive, first: int, second: int) -> bool:
    """In what the simulation gave. A prior is smooth whatever that does."""
    if (outputs := archive.evaluations[first].outcome.outputs) is None:
        return False
    return bool(np.all(outputs == archive.evaluations[second].outcome.outputs))


def floating_point_error(value: float, first: float = 0.0) -> float:
    """In an exact simulation's value, which may be the small remainder of terms as big as `first`."""
    return 1e-11 * abs(value) + 1e-14 * math.sqrt(abs(value)) * math.sqrt(first)


def _sample(archive: Archive, outputs: Array, noise: Array) -> NoiseLevel:
    level, deviation = archive.objective.total(outputs), archive.objective.deviation(outputs, noise)
    return NoiseLevel(abs(level), math.hypot(*noise), deviation)


def _root_mean_square(sizes: Array) -> float:
    return math.hypot(*sizes) / math.sqrt(len(sizes))
