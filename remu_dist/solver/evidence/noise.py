"""How rough the simulation is, from repeats at nearly the same point, and from stairs.

Noise often grows with the size of the objective, so each sample remembers its level, and only
those from about the present level are believed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Kind, outputs_of
from remu_dist.solver.evidence import stairs
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.problem.objective import Objective

MOST_SAMPLES = 8  # they give a deviation to a quarter, and older ones are from elsewhere
LEAST_VALUES = 3  # behind an estimate; a pair of residual vectors gives many at once
STALE_AFTER = 5  # results per n + 1: by then the search has moved on
SAME_LEVEL = 4.0  # as a ratio: relative noise then differs by no more than an estimate's error
EVEN_LEVEL = 10.0  # deviations: all values below it are fitted as equally noisy
MODEL_ERROR = 9.0  # deviations: a larger miss is the model's own
# Poor steps in a row that call for no repeat: few simulations are rough enough to explain a miss
# of this share of the value.
EXCUSED_STEPS, EXCUSED_IF_LARGE, LARGE_MISS = 1, 3, 0.1
LUCK = 100.0  # one draw in a hundred is that much smaller than its deviation
NEIGHBOURS = 30  # of the latest results: when stairs matter, several are only a few stairs away
# A repeat lies this share of a step from the centre. A smooth function then changes by less than
# the second share of the step's miss, and rounded output does not change at all.
REPEAT_OFFSET, SMOOTH_CHANGE = 1e-8, 1e-6
VALUE_ERROR, TERM_ERROR = 1e-11, 1e-14  # relative: double precision, after a long calculation


class NoiseLevel(NamedTuple):
    level: float  # the size of the objective at which it holds
    spread: float  # the root mean square length of the noise in the outputs
    deviation: float  # the standard deviation of the objective


NO_NOISE = NoiseLevel(math.inf, 0.0, 0.0)


class Noise(NamedTuple):
    samples: tuple[NoiseLevel, ...] = ()
    sampled_at: int = 0  # the count of results then
    at_most: float | None = None  # a deviation, from a repeat that may have shown only a slope
    has_stairs: bool = False
    has_jitter: bool = False

    def after_repeat(self, archive: Archive, first: int, second: int, miss: float) -> Noise:
        """It was asked for by a step that missed by that much. With 0, any change is noise."""
        if is_a_tie(archive, first, second):
            return self.with_stairs(archive, first, is_tied=False)
        outputs, again = map(archive.modelled, (first, second))
        sample = _sample(archive, (outputs + again) / 2, np.abs(outputs - again) / math.sqrt(2))
        if sample.deviation > SMOOTH_CHANGE * miss:
            return self._with(sample, archive)._replace(has_jitter=True)
        return self if self.samples else self._replace(at_most=sample.deviation)

    def with_stairs(self, archive: Archive, centre: int, is_tied: bool) -> Noise:
        """The latest results show their height. It `is_tied` if a whole step changed nothing."""
        outputs, latest = archive.modelled(centre), range(len(archive))[-NEIGHBOURS:]
        changes = [np.abs(archive.modelled(index) - outputs) for index in latest]
        heights = stairs.common_measure(changes)
        least = stairs.least_of(changes)
        if is_tied:  # the least change is then about one stair, whatever has been rounded
            heights = np.where(heights, heights, least)
        sample = _sample(archive, outputs, heights / math.sqrt(12))
        is_found = 2 * np.count_nonzero(heights) >= np.count_nonzero(least)
        noise = self._with(sample, archive) if is_found else self
        return noise._replace(has_stairs=True, at_most=None)

    def with_rounded_limits(self, archive: Archive, centre: int, change: float) -> Noise:
        """Once their digits matter to such a change. An exact objective hides them from repeats."""
        if (merit := archive.merit) is None:
            return self
        latest = (each for each in archive.evaluations[-NEIGHBOURS:] if each.ok)
        rows = [each for each in latest if each.proposal.kind is not Kind.START]  # often round
        rows.append(archive.evaluations[centre])
        table = np.array([merit.further.limited_in(outputs_of(each)) for each in rows])
        heights = np.array([stairs.last_digit(each, each[-1]) for each in table.T])
        noise = np.append(np.zeros(archive.modelled_count), heights * merit.units / math.sqrt(12))
        sample = _sample(archive, archive.modelled(centre), noise)
        is_news = sample.deviation > self.at(merit, sample.level).deviation
        if not (is_news and change < MODEL_ERROR * sample.deviation):
            return self
        return self._with(sample, archive)._replace(has_stairs=True, at_most=None)

    def measured_as(self, level: NoiseLevel, at_most: float, count: int) -> Noise:
        """By a check's probes, which outweigh every repeat, after `count` results."""
        samples = (level,) * LEAST_VALUES if level.spread else ()
        return self._replace(
            samples=samples, sampled_at=count, at_most=None if samples else at_most
        )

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

    def is_suspected(self, poor_steps: int, miss: float, value: float) -> bool:
        """After that many in a row. Until noise has been seen, the first are put down to models."""
        excused = EXCUSED_STEPS if miss < LARGE_MISS * abs(value) else EXCUSED_IF_LARGE
        return bool(poor_steps > excused or self.samples or self.at_most)

    def needs_sample(self, archive: Archive, miss: float, value: float) -> bool:
        """After a step from `value` has missed its prediction by that much."""
        if miss <= floating_point_error(value, archive.level):
            return False
        if not self.samples:
            luck = LUCK if archive.modelled_count < LEAST_VALUES else 1
            return self.at_most is None or miss <= MODEL_ERROR * luck * self.at_most
        if miss > MODEL_ERROR * max(each.deviation for each in self.samples[-3:]):
            return False
        age = (len(archive) - self.sampled_at) / (archive.space.dimension + 1)
        values = archive.modelled_count * np.count_nonzero(self._falls(value) >= 1 / SAME_LEVEL)
        return bool(values < LEAST_VALUES or age > STALE_AFTER)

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
    """In an exact simulation's value, which may be what is left of terms as big as `first`."""
    return VALUE_ERROR * abs(value) + TERM_ERROR * math.sqrt(abs(value)) * math.sqrt(first)


def _sample(archive: Archive, outputs: Array, noise: Array) -> NoiseLevel:
    level, deviation = archive.objective.total(outputs), archive.objective.deviation(outputs, noise)
    return NoiseLevel(abs(level), math.hypot(*noise), deviation)


def _root_mean_square(sizes: Array) -> float:
    return math.hypot(*sizes) / math.sqrt(len(sizes))
