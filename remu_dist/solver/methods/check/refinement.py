"""The step that the probes point to, corrected until it is back on the floor of a curved valley."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Context, outputs_of
from remu_dist.solver.evidence.check import valley
from remu_dist.solver.evidence.check.constrained import polytope_at
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import is_accepted
from remu_dist.solver.evidence.sweep.sweep import BLURS
from remu_dist.solver.methods.check.judgement import Judgement
from remu_dist.solver.methods.check.lines import LONG_REACH
from remu_dist.solver.problem.merit import RESTORED

STEP_SHARES = (1.0, 0.25, 0.06)  # in turn: each costs far less than more probes would
MOST_CORRECTIONS = 8  # of one step: Broyden's method needs about two for each stiff direction
MOST_RESTORATIONS = 3  # each gains as many digits as the slopes have
ONTO_A_BOUND = 1e-5  # of the probes: a step that ends so near a bound was aimed at it
STALLED = 0.9  # of the squared miss: a correction that leaves more has met a kink
WORTH_CORRECTING = 0.1  # of the gain that the step has promised


class Trial(NamedTuple):
    x: Array
    context: Context
    at: int | None  # its index in the archive; None if it is still to be evaluated


class Refinement:
    """It remembers nothing: the archive says how far it has got."""

    def __init__(self, judgement: Judgement) -> None:
        self._stencil, self._findings = judgement.straightened, judgement.findings
        self._claim, self._archive = judgement.claim, judgement.archive
        gap, value = self._findings.gap, self._claim.context.centre_value
        self._stays = gap <= self._findings.blur or (judgement.is_settled and gap < abs(value) / 2)
        self._judgement = judgement
        self._stays &= not judgement.standing.passed_by(self._stencil.centre, RESTORED).any()
        is_needed = gap > judgement.negligible_gap and not judgement.is_settled
        knows_the_vector = self._archive.objective.likelihood or self._findings.limits
        self._persists = is_needed and bool(knows_the_vector)

    def result(self) -> int | None:
        """The index of the last trial that stands."""
        return next((each.at for each in list(self.trials())[::-1] if self._stands(each)), None)

    def trials(self) -> Iterator[Trial]:
        """In order, up to the first that has no result."""
        if self._stays:
            return
        step = self._within_reach(self._findings.step)
        for share in STEP_SHARES[: None if self._persists else 1]:
            # Differences know better than a noisy value, until their first step has failed.
            context = self._context_of(share * step, is_trusted=share == 1)
            follow = self._restored if self._findings.limits else self._corrected
            trials = list(follow(share * step, context))
            yield from trials
            if any(each.at is None or self._stands(each) for each in trials):
                return

    @property
    def _luck(self) -> float:
        """Noise that no repeat has confirmed may be a sharp bend, and excuses only a small rise."""
        findings = self._findings
        most = math.inf if self._claim.has_jitter else (findings.variance or findings.gap) / 4
        return min(findings.noise.deviation, most)

    def _stands(self, trial: Trial) -> bool:
        return trial.at is not None and is_accepted(trial.context, self._archive.values[trial.at])

    def _context_of(self, step: Array, is_trusted: bool) -> Context:
        share = math.hypot(*step) / (math.hypot(*self._findings.step) or 1)
        gain, deviation = self._findings.gap * share * (2 - share), self._luck * is_trusted
        return self._claim.context._replace(noise=deviation, predicted_decrease=gain, model="")

    def _restored(self, step: Array, context: Context) -> Iterator[Trial]:
        """The step, and then Newton's corrections until the limits are met."""
        stencil, archive, found = self._stencil, self._archive, self._findings.limits
        assert found is not None
        further, polytope = archive.objective.further, archive.space.polytope
        margin = ONTO_A_BOUND * stencil.extent
        for _ in range(1 + MOST_RESTORATIONS):
            point = polytope.snapped(stencil.origin + step @ stencil.directions, margin)
            if (index := archive.find(x := archive.space.to_user(point))) == self._claim.centre:
                return
            yield Trial(x, context, index)
            if index is None or not (row := archive.evaluations[index]).ok:
                return
            if not self._judgement.standing.passed_by(row, RESTORED).any():
                return
            outputs = further.limited_in(outputs_of(row))
            if (move := found.correction(outputs, step, polytope_at(row, stencil))) is None:
                return
            step = step + move

    def _corrected(self, step: Array, context: Context) -> Iterator[Trial]:
        stencil, findings, claim = self._stencil, self._findings, self._claim
        archive, gain = self._archive, context.predicted_decrease
        aim = findings.differences.level + step @ findings.differences.slopes
        offset, slopes = stencil.offset_at(step), valley.slopes_in(claim.scale, stencil, findings)
        length, last = float(lengths_of(offset / claim.scale)), None
        for _ in range(1 + MOST_CORRECTIONS * self._persists):
            x = archive.space.to_user(stencil.origin + offset)
            if (index := archive.find(x)) == claim.centre:
                return
            yield Trial(x, context, index)
            if not self._persists or index is None or not archive.values[index] <= archive.ceiling:
                return
            miss = archive.modelled(index) - aim
            if last is not None:  # Broyden's update: the slopes have turned along the valley
                if miss @ miss > STALLED * last[1] @ last[1]:
                    return
                move, change = last[0], miss - last[1]
                slopes = slopes + np.outer(move, change - move @ slopes) / (move @ move)
            move = valley.correction(miss, slopes, length)
            undone = miss @ miss - lengths_of(miss + move @ slopes) ** 2
            if undone <= WORTH_CORRECTING * gain + BLURS * findings.blur:
                return
            offset, last = offset + claim.scale * move, (move, miss)

    @np.errstate(all="ignore")
    def _within_reach(self, step: Array) -> Array:
        offset = step @ self._stencil.directions
        room = (np.array(self._archive.space.box) - self._stencil.origin) / offset
        to_a_bound = (1 + 1e-9) * room.max(axis=0)[offset != 0].min(initial=np.inf)
        to_a_bound = np.inf if self._findings.limits else to_a_bound  # that step knows of them
        share: float = min(1, to_a_bound, LONG_REACH / abs(offset / self._claim.scale).max())
        return share * step
