"""The check's rules: what one stencil says of a claim, and what gap is too small to matter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check import quality, valley
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.findings import CLEAR_RATIO, Findings
from remu_dist.solver.evidence.check.resolution import RESOLVED, SlopeErrors, own_effects
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.evidence.sweep.sweep import BLURS
from remu_dist.solver.methods.check.claim import Claim
from remu_dist.solver.methods.check.standing import Standing
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import SETTLED_STEP, SLIGHT_STEPS, negligible_decrease

# In standard errors, squared: the gap that may be left however curved, or straight, the model is.
LEAST_ALLOWED, MOST_ALLOWED = 0.01, 0.25
# How far the error bars may drift between the probes' centre and the answer: without noise, with.
SMOOTH_DRIFT, ROUGH_DRIFT = 0.01, 0.02
# Of the progress, and in standard errors squared: a run that has gained little must resolve finely.
BLUR_SHARE, LEAST_BLUR = 5e-4, 0.02
FAR = 4.0  # times a gap that matters: a step then comes before sharper differences
WITHIN_NOISE = 30.0  # deviations: the search's own steps could not close a smaller gap
NOISY_GAP = 2.0  # deviations of the value, where there are no standard errors
NEGLIGIBLES = 1e4  # times a negligible decrease: it leaves the parameters four digits at worst
LOOSE_STEPS = 30.0  # times a given `tol`: in a flat valley the answer is that far off
WRONG_DIGIT = 3e-5  # of a parameter's size: a larger error may show in its fourth digit
HIDDEN_GAP = 0.5  # standard errors, squared: with more unseen, it cannot decide
IDLE_REACH, IDLE_SHARE = 5.0, 0.2  # in scales, or of the bounds: what shows no effect has none
UNEXPLORED = 0.02  # scales: noise that hides a slope over so short a way may hide a long descent
TOO_CLOSE = 3e-3  # scales: that a shorter line shows only noise is no news
# What a parameter's whole range does to the residuals, in their deviations: nothing; or little,
# where it did so many times more at the start.
NO_EFFECT, LITTLE_EFFECT, FADED = 1e-3, 0.3, 30.0
ON_A_BOUND = 0.01  # of its probes: the bound, and no plateau, is then what holds a parameter
RUN_AWAY = 3e3  # first steps, which is some thirty scales
NO_SLOPE = 0.3  # as a bias: the line is then an edge or a wall
FLAT_SLOPE, STEEP_TURN = 0.1, 10.0  # in and over a standard error: the model has left the data


def allowed_blur(centre: int, archive: Archive) -> float:
    """The gap that the probes' noise may hide, in standard errors squared."""
    progress = archive.first_value - float(archive.values[centre])
    variance = archive.variance_at(centre) or np.inf
    return float(np.clip(BLUR_SHARE * progress / variance, LEAST_BLUR, MOST_ALLOWED))


@dataclass(frozen=True, eq=False)
class Judgement:
    claim: Claim
    stencil: Stencil
    problem: Problem
    archive: Archive

    @cached_property
    def findings(self) -> Findings:
        return findings_at(self.stencil.centre, self.stencil, self.archive.objective)

    @cached_property
    def standing(self) -> Standing:
        return Standing(self.claim, self.stencil, self.findings.limits, self.problem.further)

    @cached_property
    def straightened(self) -> Stencil:
        if self.findings.limits:  # a bend would leave the constraints
            return self.stencil
        return valley.straightened(self.stencil, self.findings, self.claim.scale)

    @cached_property
    def biases(self) -> Array:
        return quality.biases_of(self.stencil, self.findings)

    @property
    def lengths(self) -> Array:
        """Of the lines, in scales."""
        return lengths_of(self.stencil.directions / self.claim.scale)

    # Are the probes good enough?

    @property
    def is_bent(self) -> bool:
        return bool(self.biases.max() > quality.LARGE_BIAS)

    @property
    def needs_other_lines(self) -> bool:
        findings, variance = self.findings, self.findings.variance or np.inf
        is_blurred = findings.blur >= 2 * allowed_blur(self.claim.centre, self.archive) * variance
        is_far = findings.gap > FAR * max(self.negligible_gap, variance)
        return not is_far and (is_blurred or self.is_bent or not findings.is_clear)

    @property
    def is_worth_averaging(self) -> bool:
        """Only the last stencil is, since its slopes give the error bars."""
        findings = self.findings
        is_last = findings.gap <= 2 * self.negligible_gap
        return bool(is_last and findings.variance and findings.noise.spread)

    @property
    def _is_too_close(self) -> bool:
        """A collapsed radius gives lines that are too short to show anything but noise."""
        findings = self.findings
        if findings.variance or not findings.noise.spread:
            return False
        return bool(((findings.ratios < CLEAR_RATIO) & (self.lengths < TOO_CLOSE)).any())

    @property
    def _is_cut_short(self) -> bool:
        """Whether a fit's gap is small only because its step has reached the limit."""
        findings = self.findings
        if not findings.variance or self.is_settled:
            return False
        is_telling = findings.is_clear or findings.beyond > self.negligible_gap
        return findings.is_at_its_reach and is_telling

    # Is there a way down?

    @cached_property
    def negligible_gap(self) -> float:
        """A way down that is too short to change a conclusion."""
        findings, value = self.findings, self.claim.context.centre_value
        deviation, variance = findings.noise.deviation, findings.variance
        least = NEGLIGIBLES * negligible_decrease(self.archive.first_value, value)
        if not variance:
            slight = self.archive.objective.slight_decrease(self.archive.first_value, value)
            return max(NOISY_GAP * deviation + BLURS * findings.blur, least, SLIGHT_STEPS * slight)
        drift = ROUGH_DRIFT if deviation > LEAST_ALLOWED * variance else SMOOTH_DRIFT
        allowed = (drift / max(findings.nonlinearity, drift)) ** 2
        allowed = min(max(allowed, LEAST_ALLOWED), MOST_ALLOWED)
        return max(allowed * variance + BLURS * findings.blur, least)

    @property
    def is_settled(self) -> bool:
        """Whether its step would change no digit that matters."""
        problem = self.problem
        least = SETTLED_STEP if problem.options.tol is None else LOOSE_STEPS * problem.tolerance
        return self._relative_step <= least

    @property
    def leaves_wrong_digits(self) -> bool:
        """Whether that may be so even after its step."""
        findings, found = self.findings, self.findings.differences
        # A slope's bias shifts the minimum, by more the larger the residuals are.
        shifts = self.biases * lengths_of(found.level) / own_effects(found.slopes).clip(min=1e-300)
        shift = (shifts @ np.abs(self.stencil.directions) / self.claim.sizes).max()
        left = 0.0 if self.is_settled else findings.remainder * self._relative_step
        return bool(left + shift > WRONG_DIGIT)

    @property
    def supports_the_claim(self) -> bool:
        """A saddle has no slope, so no probe may be much lower either."""
        findings, enough = self.findings, self.negligible_gap
        allowed = max(enough, 2 * findings.gap) + 2 * SIGNIFICANT * findings.noise.deviation
        is_near = findings.gap <= enough or self.is_settled
        is_sure = not (self._is_too_close or self._is_cut_short)
        return is_near and is_sure and self._least_rise >= -allowed

    @property
    def is_enclosed(self) -> bool:
        """Whether no probe is lower, so that a gap which no step closes is the slopes' error."""
        findings = self.findings
        is_small = findings.gap <= MOST_ALLOWED * (findings.variance or np.inf)
        if findings.limits and not findings.variance:  # along a kink, a way down passes every probe
            is_small = findings.gap <= FAR * self.negligible_gap
        is_telling = bool(findings.variance and findings.is_clear) or not findings.noise.spread
        return is_small and is_telling and self._least_rise >= 0 and not self._is_cut_short

    @property
    def needs_differences(self) -> bool:
        """Whether more probes would close the gap sooner than the search, which compares values."""
        findings = self.findings
        return bool(findings.variance) and findings.gap < WITHIN_NOISE * findings.noise.deviation

    @property
    def is_blind(self) -> bool:
        """Whether a way down may hide in the errors. Along an idle direction, none is nearby."""
        findings, longest = self.findings, int(self.lengths.argmax())
        across = np.abs(self.stencil.directions[longest]) / self.stencil.space.width
        is_idle = self.lengths[longest] > IDLE_REACH or across.max() > IDLE_SHARE
        is_idle = is_idle and findings.bends[longest] <= findings.noise.spread
        is_swamped = self.is_bent and findings.ratios.min() < 1
        # A valley's curve has kept the line short, and much may be gained just beyond it.
        is_short = self.lengths[longest] < UNEXPLORED and bool(findings.variance)
        is_swamped |= is_short and findings.ratios.min() < RESOLVED
        is_swamped &= bool(findings.noise.spread)
        is_hidden = findings.hidden > HIDDEN_GAP * (findings.variance or np.inf)
        return bool(is_swamped or (is_hidden and not is_idle))

    def holds_at(self, x: Array, value: float) -> bool:
        """Whether the value there has fallen by no more than leaves the error bars as they are."""
        findings, fall = self.findings, self.claim.context.centre_value - value
        luck = SIGNIFICANT * findings.noise.deviation
        rise = float(np.abs(findings.differences.curvatures).max())
        foreseen = 4 * findings.gap + 2 * luck
        foreseen += LEAST_ALLOWED * findings.variance if findings.variance else rise
        return fall <= luck or (fall <= foreseen and self.stencil.covers(x))

    @cached_property
    def evaporated(self) -> NDArray[np.bool_]:
        """Transtrum and Sethna's word for parameters that have gone where they no longer matter."""
        stencil, findings, claim = self.stencil, self.findings, self.claim
        if not findings.variance:
            return np.zeros_like(claim.silent)
        space, origin, deviation = stencil.space, stencil.origin, np.sqrt(findings.variance)
        effects = quality.parameter_effects(stencil, findings)
        shifts = effects * np.maximum(claim.scale, np.abs(origin - space.origin)) / deviation
        at_first = claim.first_effects - SIGNIFICANT * findings.noise.spread
        has_faded = (shifts < LITTLE_EFFECT) & (FADED * effects * claim.first_steps < at_first)
        room = np.minimum(origin - space.box[0], space.box[1] - origin)
        is_free = (room > ON_A_BOUND * stencil.extent) & ~claim.silent
        is_free &= ~self.standing.held
        evaporated: NDArray[np.bool_] = is_free & ((shifts < NO_EFFECT) | has_faded | self._is_lost)
        return evaporated

    @property
    def idle(self) -> NDArray[np.bool_]:
        """The parameters that have had no effect at all, from the start to here."""
        is_felt = self.stencil.directions[~self.stencil.is_flat].any(axis=0)
        idle: NDArray[np.bool_] = self.claim.silent & ~is_felt
        if reduction := self.stencil.space.reduction:  # its way back might break a constraint
            idle &= ~reduction.is_involved
        return idle

    @property
    def fading(self) -> NDArray[np.bool_]:
        """Those that may run on. One with no effect, not far off, is only behind a threshold."""
        errors = SlopeErrors.of(self.findings.differences).whole
        luck = SIGNIFICANT * lengths_of(self.stencil.inverse * errors)
        has_effect = quality.parameter_effects(self.stencil, self.findings) > luck
        travel = np.abs(self.stencil.origin - self.stencil.space.origin)
        has_run_away = travel > RUN_AWAY * self.claim.first_steps
        # A trace of an effect at the start is a tail's. A threshold gives a real one, or none.
        first, findings = self.claim.first_effects, self.findings
        has_effect |= (first > SIGNIFICANT * findings.noise.spread) & (
            first < NO_EFFECT * np.sqrt(findings.variance or 0.0)
        )
        fading: NDArray[np.bool_] = self.evaporated & (has_effect | has_run_away | self._is_lost)
        return fading

    @property
    def _is_lost(self) -> bool:
        """Whether the model has left the data, so that the probes show its edge and no slope."""
        findings, deviation = self.findings, np.sqrt(self.findings.variance or 0.0)
        slopes, errors = findings.differences.slopes, SlopeErrors.of(findings.differences)
        is_measured = (lengths_of(slopes) > CLEAR_RATIO * errors.apart) & (self.biases < NO_SLOPE)
        is_loud = findings.noise.spread > deviation and self._least_rise != 0  # an edge leaves ties
        if not (is_measured.any() or self.claim.has_jitter or is_loud):
            return self._least_rise <= SIGNIFICANT * findings.noise.deviation
        strongest = int(lengths_of(slopes).argmax())
        slope, bend = float(lengths_of(slopes[strongest])), findings.bends[strongest]
        is_steep = bend * deviation > STEEP_TURN * slope**2
        return bool(slope < FLAT_SLOPE * deviation and is_steep and not findings.is_clear)

    @property
    def _relative_step(self) -> float:
        return float(np.abs(self.findings.step @ self.stencil.directions / self.claim.sizes).max())

    @property
    def _least_rise(self) -> float:
        value_of = self.archive.objective.value_of
        lowest = min(value_of(each) for line in self.stencil.lines for each in line.probes)
        return lowest - value_of(self.stencil.centre)
