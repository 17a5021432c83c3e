"""One parameter's first scale, from what a step along its axis does to the outputs.

Neither a parameter's value nor the width of its bounds is its size: it may be a date, or have
bounds that only state a sign. So a guess is tried, and then a shorter or a longer one if need be.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from remu_dist.solver.tuning import K
MOST_CUTS = 6  # of up to two decades each: enough for a millisecond on a Unix time
LEAST_CUT, LARGEST_CUT = 10.0, 100.0  # a saturated effect does not say how far off the guess is
UNSATURATED = 0.02  # of a saturated effect: about what a hundredth of the true size has
DOMINANT = 100.0  # times the typical effect: the first models would see nothing else
FAINT_EFFECT = 1e-3  # of the strongest: the first models would all but ignore that parameter
RAISED_EFFECT = 0.3  # of the strongest: short of it, since a faint effect extrapolates poorly
BLIND_GROWTH = (30.0, 1e4)  # after no effect at all. Only a start of zero gets the second
MOST_RAISES = 3  # each is as large as the effect asks for, so more would only follow noise
PROPORTIONAL = 3.0  # the factor to within which an effect that is not saturated follows the step


class Standards(NamedTuple):
    """What one round of the design says of effects in general."""

    limit: float  # a larger one may have blown up
    typical: float
    strongest: float
    order: int  # effects grow as a power of the step, from 1 up to this


class AxisSearch(NamedTuple):
    scale: float  # as far as is known
    trial: float  # the scale that its point on the axis is for
    cuts: int = 0
    raises: int = 0
    earlier: tuple[float, float] = (math.nan, math.nan)  # the trial before, and its effect
    is_over: bool = False
    is_silent: bool = False  # nothing that was tried had any effect

    def after(self, effect: float, is_suspect: bool, norms: Standards, guess: Guess) -> AxisSearch:
        """`effect` is the trial's: NaN if it failed, and infinite if it is plainly saturated."""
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
        if self._is_proportional(effect, norms):
            # If the guess itself was linear, the start is merely close.
            aim = DOMINANT**norms.order * norms.typical if self.cuts == 1 else norms.typical
            aim = max(aim, norms.limit) if self.cuts == 1 else min(aim, norms.limit)
            if before > aim:
                aim = min(K("TY", 1) * norms.typical, norms.limit)
        elif effect <= norms.limit and not effect > before / PROPORTIONAL:
            aim = min(norms.typical, norms.limit, UNSATURATED * before if before > 0 else math.inf)
            aim = norms.limit if math.isnan(before) and self.cuts == 1 else aim  # bad luck, perhaps
        else:
            return self._cut(effect, norms, guess)
        scale = self.trial * (aim / effect) ** (1 / norms.order) if effect else math.inf
        return self._replace(scale=min(scale, trial), is_over=True)

    def _after_raise(self, effect: float, norms: Standards, guess: Guess) -> AxisSearch:
        if self.earlier[1] == 0 and not effect <= norms.limit:
            return self._cut(effect, norms, guess)
        if self.earlier[1] and not self._is_proportional(effect, norms):
            return self._replace(trial=self.earlier[0], is_over=True)  # faint, and rightly so
        return self._replace(scale=self.trial if effect else self.scale)._raised(effect, norms, guess)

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

    def _is_proportional(self, effect: float, norms: Standards) -> bool:
        trial, before = self.earlier
        least, most = sorted(before * (self.trial / trial) ** power for power in (1, norms.order))
        return least / PROPORTIONAL <= effect <= most * PROPORTIONAL < math.inf


class Guess(NamedTuple):
    scale: float
    largest: float  # the width of the bounds
    is_blind: bool  # the start is zero, and says nothing of the size

    def as_final(self, is_silent: bool = False) -> AxisSearch:
        return AxisSearch(self.scale, self.scale, is_over=True, is_silent=is_silent)
