"""What a finished sweep says of its centre, and of the probes that the next one needs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.findings import CLEAR_RATIO
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.evidence.sweep.findings import SweepFindings, findings_of
from remu_dist.solver.evidence.sweep.residuals import priors_at
from remu_dist.solver.evidence.sweep.sweep import (
    BLURS,
    ONE_TRIAL,
    Differences,
    Roughness,
    Sweep,
    sweeps_in,
)
from remu_dist.solver.evidence.uncertainty.jacobian import ACCURATE
from remu_dist.solver.evidence.uncertainty.swept import LUCKIEST
from remu_dist.solver.methods.check import verdicts
from remu_dist.solver.methods.check.judgement import LOOSE_STEPS, MOST_ALLOWED, NEGLIGIBLES
from remu_dist.solver.methods.check.lines import LONG_REACH
from remu_dist.solver.methods.check.sizing import LONGER
from remu_dist.solver.methods.sweeping import sizing
from remu_dist.solver.methods.sweeping.sizing import Sizes
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import SETTLED_STEP, negligible_decrease, sizes_at

# Standard errors, squared. Gauss–Newton leaves out the residuals' own curvature, which among so
# many directions may make the true gap tens of times as large.
SWEPT_GAP = 0.02
MISSCALED = 10.0  # a probe that was off by this factor may have been saturated, or lost in noise
ALL_GAINED = 0.01  # of the first value: a run that has gained less has not fitted down to its noise
NOTHING_TO_FIT = 1e-20  # of the first value: the residuals have then lost ten digits
SOUNDING = 0.2  # standard errors: about as far as a confirmed answer may be off
NAMES_SHOWN = 5  # of the parameters that have no effect
FAILING_STEPS = "The steps toward it fail: put bounds where the simulation cannot run."
CURVED = " The residuals are so curved here that single parameters may be further off."


@dataclass(frozen=True, eq=False)
class SweepJudgement:
    sweep: Sweep
    findings: SweepFindings
    roughness: Roughness
    slopes: Array  # their lengths, or zero where a probe's effect may be all noise
    reaches: Array  # of the probes, in scales
    before: Sizes
    after: Sizes  # what this sweep has made of those
    problem: Problem
    archive: Archive

    @classmethod
    def of(
        cls, sweep: Sweep, found: Differences, sizes: Sizes, problem: Problem, archive: Archive
    ) -> "SweepJudgement":
        slopes, reaches = sizing.clear_slopes(found), found.lengths / sizes.scale
        after = sizes.balanced(problem, sweep.centre.proposal.x, slopes)
        earlier = sweeps_in(sweep.space, sweep.objective, archive.evaluations)
        seen = findings_of(sweep, found, earlier), found.roughness, slopes, reaches
        return cls(sweep, *seen, sizes, after, problem, archive)

    def sounded(self) -> "SweepJudgement":
        """With the soundings that its sweep has gained."""
        curvature = self.findings.curvature and self.findings.curvature.sounded()
        return replace(self, findings=self.findings._replace(curvature=curvature))

    @cached_property
    def value(self) -> float:
        return self.archive.objective.value_of(self.sweep.centre)

    # Is there a way down?

    @property
    def supports_its_centre(self) -> bool:
        return self._is_all_noise or self._has_vanished or (self._is_near and self._is_sharp)

    @property
    def negligible_gain(self) -> float:
        """One that would not be worth another sweep."""
        return max(self._negligible_gap, 2 * SIGNIFICANT * self.findings.noise.deviation)

    @property
    def _negligible_gap(self) -> float:
        least = NEGLIGIBLES * negligible_decrease(self.before.first_value, self.value)
        if self.problem.options.tol is not None:
            return least / NEGLIGIBLES
        findings = self.findings
        return max(SWEPT_GAP * (findings.variance or 0.0) / findings.shortfall**2, least)

    @property
    def _is_near(self) -> bool:
        """A saddle has no slope, so no probe may be much lower either."""
        findings, fall = self.findings, self.value - float(np.nanmin(self.archive.values))
        enough = self._negligible_gap + BLURS * findings.blur
        allowed = max(enough, 2 * findings.gap) + LUCKIEST * findings.noise.deviation
        return (findings.gap <= enough or self._is_settled) and fall <= allowed

    @property
    def _is_sharp(self) -> bool:
        """Whether its probes were fit to show a way down that matters."""
        findings = self.findings
        most = verdicts.VAGUE_GAP * (findings.variance or SWEPT_GAP * self.value)
        return findings.bound <= most and not self._is_misscaled

    @property
    def _is_all_noise(self) -> bool:
        """A line that has gone wild looks noisy too, but has no slope that stands clear."""
        spread, is_slight = (
            self.findings.noise.spread,
            self.value < ALL_GAINED * self.before.first_value,
        )
        is_clear = (
            lengths_of(self.roughness.slope) > CLEAR_RATIO * spread and not self._is_misscaled
        )
        return bool(is_slight and is_clear and self.value <= verdicts.ALL_NOISE * spread**2)

    @property
    def _has_vanished(self) -> bool:
        """A terrible start makes any value look small, so the step must be tiny too."""
        is_slight = self.value <= NOTHING_TO_FIT * self.before.first_value
        return is_slight and self._relative_step <= SETTLED_STEP

    @property
    def _is_settled(self) -> bool:
        """Whether its step would change no digit that matters, and leave a residual."""
        problem = self.problem
        least = SETTLED_STEP if problem.options.tol is None else LOOSE_STEPS * problem.tolerance
        return self._relative_step <= least and self.findings.gap < self.value / 2

    @property
    def _relative_step(self) -> float:
        sizes = sizes_at(self.problem.space, self.after.scale, self.sweep.origin)
        return float(np.abs(self.findings.step / sizes).max())

    @property
    def _is_misscaled(self) -> bool:
        """Whether some probe was far too long or short, or has shown nothing over a short way."""
        changes = np.abs(np.log(self.after.scale / self.before.scale))
        room = self.sweep.space.width / self.before.scale
        is_short = self.reaches < np.minimum(LONG_REACH, room) / ONE_TRIAL
        return bool((changes > np.log(MISSCALED)).any() or (self._idle & is_short).any())

    @property
    def _idle(self) -> NDArray[np.bool_]:
        _, weights = priors_at(self.sweep.centre.proposal.x, self.sweep.space, self.sweep.objective)
        return np.asarray((self.slopes == 0) & (weights == 0))

    # Which probes next?

    @property
    def sounding(self) -> Array | None:
        """A point toward the strongest curvature, if that could still change the verdict."""
        findings, space = self.findings, self.sweep.space
        if self.sweep.soundings or not findings.curvature or not findings.variance:
            return None
        if self._has_vanished or self._is_all_noise or findings.gap <= BLURS * findings.blur:
            return None
        offset = SOUNDING * math.sqrt(findings.variance) * findings.curvature.heading
        return space.to_user((self.sweep.origin + offset).clip(*space.box))

    def best_reach(self, is_central: bool) -> float:
        if self.findings.is_numb:
            return min(sizing.MOST_REGROWTH * self._reach, LONG_REACH)
        return self._reach * sizing.best_growth(self._reach, self.roughness, is_central)

    @property
    def needs_both_sides(self) -> bool:
        """Whether forward differences would be too blurred, even at their best reach."""
        findings = self.findings
        if self.sweep.is_central or not findings.variance:
            # What passed for noise may have been the bends of probes that were far too long.
            return self.sweep.is_central and findings.noise.spread > 0
        noise, bend = map(lengths_of, self.roughness.errors(False))
        growth = self.best_reach(False) / self._reach
        share = ((noise / growth) ** 2 + (bend * growth) ** 2) / (noise**2 + bend**2 or 1)
        left = max(self.value - findings.gap, 0) / findings.freedom
        return bool(findings.noise.spread and share * findings.blur > SWEPT_GAP * left)

    @property
    def could_be_sharper(self) -> bool:
        is_central = self.needs_both_sides
        growth = self.best_reach(is_central) / self._reach
        is_other = is_central != self.sweep.is_central or max(growth, 1 / growth) > LONGER
        return is_other or self._is_misscaled

    @cached_property
    def _reach(self) -> float:
        """As the line came to have it."""
        return float(np.median(self.reaches))

    # What is the user told?

    def verdict(self, steps_fail: bool = False) -> Stop:
        """Once it supports its centre, or no step closes its gap."""
        findings, values = self.findings.whole_way, self.archive.values
        if self._has_vanished or self._is_all_noise:  # it has no standard errors to speak of
            findings = findings._replace(variance=None)
        is_small = findings.gap <= MOST_ALLOWED * (findings.variance or 0.0)
        if self.supports_its_centre or (is_small and self._is_sharp and not steps_fail):
            stop = verdicts.converged(findings, self._names(self._idle))
            return Stop(stop.status, stop.message + (CURVED if findings.drift > ACCURATE else ""))
        if self.findings.is_numb:
            return verdicts.CONSTANT if np.nanmin(values) == np.nanmax(values) else verdicts.PLATEAU
        cause = verdicts.TOO_ROUGH if findings.noise.spread else verdicts.NOT_SMOOTH
        return verdicts.unconfirmed(findings, FAILING_STEPS if steps_fail else cause)

    def _names(self, chosen: NDArray[np.bool_]) -> str:
        names = np.array(self.sweep.space.names)[self.sweep.space.free][chosen].tolist()
        others = f" and {len(names) - NAMES_SHOWN:,} more" if len(names) > NAMES_SHOWN else ""
        return ", ".join(names[:NAMES_SHOWN]) + others
