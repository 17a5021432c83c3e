"""One parameter's first scale, from what a step along its axis does to the outputs.

Neither a parameter's value nor the width of its bounds is its size: it may be a date, or have
bounds that only state a sign. So a guess is tried, and then a shorter or a longer one if need be.
"""

from __future__ import annotations

import math
from typing import NamedTuple

MOST_CUTS = 6  # of up to two decades each: enough for a millisecond on a Unix time
LEAST_CUT, LARGEST_CUT = 10.0, 100.0  # a saturated effect does not say how far off the guess is
UNSATURATED = 0.02  # of a saturated effect: about what a hundredth of the true size has
DOMINANT = 100.0  # times the typical effect: the first models would see nothing else
FAINT_EFFECT = 1e-3  # of the strongest: the first models would all but ignore that parameter
RAISED_EFFECT = 0.3  # of the strongest: short of it, since a faint effect extrapolates poorly
BLIND_GROWTH = (30.0, 1e4)  # after no effect at all. Only a start of zero gets the second
MOST_RAISES = 3  # each is as large as the effect asks for, so more would only follow noise
PROPORTIONAL = 3.0  # the factor to within which an effect that is not saturated follows the step
CLOSELY_PROPORTIONAL = 1.25  # after a cut: a phase far out of range may do so by chance


class Standards(NamedTuple):
    """What one round of the design says of effects in general."""

    limit: float  # a larger one may have blown up
    typical: float
    strongest: float
    order: int  # effects grow as a power of the step, from 1 up to this

    @property
    def dominant(self) -> float:
        return float(max(DOMINANT**self.order * self.typical, self.limit))


class AxisSearch(NamedTuple):
    scale: float  # as far as is known
    trial: float  # the scale that its point on the axis is for
    cuts: int = 0
    raises: int = 0
    earlier: tuple[float, float] = (math.nan, math.nan)  # the trial before, and its effect
    is_over: bool = False
    is_silent: bool = False  # nothing that was tried had any effect

    @property
    def proven_effect(self) -> float:
        """Its guess's, if a shorter step has shown that to be linear. Otherwise zero."""
        trial, effect = self.earlier
        is_proven = self.is_over and self.cuts == 1 and self.scale == trial
        return effect if is_proven and effect < math.inf else 0.0

    @property
    def is_cut(self) -> bool:
        return bool(self.cuts) and not self.is_over

    @property
    def is_far_off(self) -> bool:
        """One mild cut often shows that the guess was right after all."""
        return self.is_cut and self.earlier[0] > 2 * LEAST_CUT * self.trial

    def at_its_scale(self, effect: float, order: int) -> float:
        """From its trial's. NaN while that may still be saturated."""
        if self.is_over:
            return float(effect * (self.scale / self.trial) ** order)
        return math.nan if self.cuts else effect

    def after(self, effect: float, is_suspect: bool, norms: Standards, guess: Guess) -> AxisSearch:
        """`effect` is the trial's: NaN if it failed. It `is_suspect` if it may be saturated."""
        if self.is_over:
            return self
        if self.cuts:
            return self._after_cut(effect, norms, guess)
        if self.raises and self.trial != self.scale:
            return self._after_raise(effect, norms, guess)
        return self._cut(effect, norms, guess) if is_suspect else self._raised(effect, norms, guess)

    def _cut(self, effect: float, norms: Standards, guess: Guess) -> AxisSearch:
        if self.cuts == MOST_CUTS:  # it is noise, or a failure right beside the start
            return guess.as_final()
        is_mild = not self.cuts and not effect > LARGEST_CUT * norms.limit
        factor = LEAST_CUT if is_mild else LARGEST_CUT
        return self._tried(self.trial / factor, effect)._replace(cuts=self.cuts + 1)

    def _after_cut(self, effect: float, norms: Standards, guess: Guess) -> AxisSearch:
        trial, before = self.earlier
        aim = min(norms.typical, norms.limit)
        if self._is_proportional(effect, norms, CLOSELY_PROPORTIONAL):
            # A guess that has proved linear stands, unless it drowns the others out.
            is_fair = self.cuts == 1 and before <= norms.dominant
            aim = math.inf if is_fair else aim
        elif not effect <= norms.limit or effect > UNSATURATED * before:
            return self._cut(effect, norms, guess)
        elif math.isnan(before) and self.cuts == 1:  # that failure may have been bad luck
            aim = norms.limit
        elif before > 0:
            aim = min(aim, UNSATURATED * before)
        scale = self.trial * (aim / effect) ** (1 / norms.order) if effect else math.inf
        return self._replace(scale=min(scale, trial), is_over=True)

    def _after_raise(self, effect: float, norms: Standards, guess: Guess) -> AxisSearch:
        if self.earlier[1] == 0 and not effect <= norms.limit:
            return self._cut(effect, norms, guess)
        if self.earlier[1] and not self._is_proportional(effect, norms, PROPORTIONAL):
            return self._replace(trial=self.earlier[0], is_over=True)  # faint, and rightly so
        further = self._raised(effect, norms, guess)
        return further._replace(scale=self.trial) if effect else further

    def _raised(self, effect: float, norms: Standards, guess: Guess) -> AxisSearch:
        if effect:
            is_faint = effect < FAINT_EFFECT**norms.order * norms.strongest
            factor = (RAISED_EFFECT * norms.strongest / effect) ** (1 / norms.order)
            factor = factor if is_faint and self.raises < MOST_RAISES else 1
        else:
            blind = BLIND_GROWTH[: 1 + guess.is_blind][self.raises :]
            factor = max(blind[0], 1 / self.trial) if blind else 1
        if (trial := min(self.trial * factor, guess.largest)) > self.trial:
            return self._tried(trial, effect)._replace(raises=self.raises + 1)
        return self if effect else guess.as_final(is_silent=True)

    def _tried(self, trial: float, effect: float) -> AxisSearch:
        return self._replace(trial=trial, earlier=(self.trial, effect))

    def _is_proportional(self, effect: float, norms: Standards, within: float) -> bool:
        trial, before = self.earlier
        least, most = sorted(before * (self.trial / trial) ** power for power in (1, norms.order))
        return least / within <= effect <= most * within < math.inf


class Guess(NamedTuple):
    scale: float
    largest: float  # the width of the bounds
    is_blind: bool  # the start is zero, and says nothing of the size

    def as_final(self, is_silent: bool = False) -> AxisSearch:
        return AxisSearch(self.scale, self.scale, is_over=True, is_silent=is_silent)
