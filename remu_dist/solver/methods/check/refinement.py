"""The step that the probes point to, corrected until it is back on the floor of a curved valley."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Context
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check import valley
from remu_dist.solver.evidence.check.findings import Findings
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import is_accepted
from remu_dist.solver.methods.check.lines import LONG_REACH
from remu_dist.solver.methods.check.sizing import Claim

BACKTRACKING = (1.0, 0.25, 0.06)  # shares of the step: each costs far less than more probes would
MOST_CORRECTIONS = 8  # of one step: Broyden's method needs about two for each stiff direction
WORTH_CORRECTING = 0.1  # of the gain that the step has promised


class Trial(NamedTuple):
    x: Array
    context: Context
    index: int | None  # in the archive; None if it is still to be evaluated


class Refinement(NamedTuple):
    stencil: Stencil  # straightened
    findings: Findings
    claim: Claim
    archive: Archive

    def trials(self, stays: bool, persists: bool) -> Iterator[Trial]:
        """In order, up to the first that has no result. Only if it `persists` is there a second.

        If it `stays`, it only takes idle parameters back to their start.
        """
        step = self._within_reach(self.findings.step * (not stays))
        for share in BACKTRACKING[: None if persists else 1]:
            is_done = False
            for trial in self._corrected(share * step, MOST_CORRECTIONS * persists):
                yield trial
                is_done |= trial.index is None or self._stands(trial)
            if is_done:
                return

    def _stands(self, trial: Trial) -> bool:
        value = math.nan if trial.index is None else float(self.archive.values[trial.index])
        return is_accepted(trial.context, value)

    def _corrected(self, step: Array, most: int) -> Iterator[Trial]:
        stencil, findings, claim, archive = self
        share = math.hypot(*step) / (math.hypot(*findings.step) or 1)
        gain, deviation = findings.gap * share * (2 - share), findings.noise.deviation
        context = claim.context._replace(noise=deviation, predicted_decrease=gain, model="")
        aim = findings.differences.level + step @ findings.differences.slopes
        offset, slopes = stencil.offset_at(step), valley.slopes_in(claim.scale, stencil, findings)
        length, last = float(lengths_of(offset / claim.scale)), None
        for count in range(most + 1):
            if (index := archive.find(x := self._point(offset))) == claim.centre:
                return
            yield Trial(x, context, index)
            if count == most or index is None or not archive.values[index] <= archive.ceiling:
                return
            miss = archive.modelled(index) - aim
            if last is not None:  # Broyden's update: the slopes have turned along the valley
                move, change = last[0], miss - last[1]
                slopes = slopes + np.outer(move, change - move @ slopes) / (move @ move)
            move = valley.correction(miss, slopes, length)
            undone = miss @ miss - lengths_of(miss + move @ slopes) ** 2
            if undone <= WORTH_CORRECTING * gain + 3 * findings.blur:
                return
            offset, last = offset + claim.scale * move, (move, miss)

    @np.errstate(all="ignore")
    def _within_reach(self, step: Array) -> Array:
        offset = step @ self.stencil.directions
        room = (np.array(self.archive.space.box) - self.stencil.origin) / offset
        to_a_bound = (1 + 1e-9) * room.max(axis=0)[offset != 0].min(initial=np.inf)
        share: float = min(1, to_a_bound, LONG_REACH / abs(offset / self.claim.scale).max())
        return share * step

    def _point(self, offset: Array) -> Array:
        stencil, space = self.stencil, self.archive.space
        idle = self.claim.silent & ~stencil.directions[~stencil.is_flat].any(axis=0)
        point = np.where(idle, space.origin, stencil.origin + offset)
        is_the_centre = (point == stencil.origin).all()
        return stencil.centre.proposal.x if is_the_centre else space.to_user(point)
