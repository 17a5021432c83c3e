"""The check's rules: what gap is too small to matter, and what to do about a larger one."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.findings import Findings
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.methods.check.sizing import Claim
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import SETTLED_STEP, negligible_decrease

# In standard errors, squared: the gap that may be left however curved, or straight, the model is.
from remu_dist.solver.tuning import K
LEAST_ALLOWED, MOST_ALLOWED = K('LA', 0.02), 0.25
# How far the error bars may drift between the probes' centre and the answer: without noise, with.
SMOOTH_DRIFT, ROUGH_DRIFT = 0.01, 0.02
FAR = 4.0  # times a gap that matters: a step then comes before sharper differences
WITHIN_NOISE = 30.0  # deviations: the search's own steps could not close a smaller gap
NOISY_GAP = 2.0  # deviations of the value, where there are no standard errors
BLURS = 3.0  # times the gap that noise alone would show, on average
NEGLIGIBLES = 1e4  # times a negligible decrease: it leaves the parameters four digits at worst
LOOSE_STEPS = 30.0  # times a given `tol`: in a flat valley the answer is that far off
HIDDEN_GAP = 0.5  # standard errors, squared: with more unseen, it cannot decide
FRESH_RADIUS = 0.1  # first radii: wide enough to look past whatever the search had stuck at


def negligible_gap(findings: Findings, value: float, archive: Archive) -> float:
    """A way down that is too short to change a conclusion."""
    deviation, variance, first = findings.noise.deviation, findings.variance, archive.first_value
    least = NEGLIGIBLES * negligible_decrease(first, value)
    if not variance:
        return max(NOISY_GAP * deviation + BLURS * findings.blur, least)
    drift = ROUGH_DRIFT if deviation > LEAST_ALLOWED * variance else SMOOTH_DRIFT
    allowed = np.clip((drift / max(findings.nonlinearity, 1e-9)) ** 2, LEAST_ALLOWED, MOST_ALLOWED)
    return max(float(allowed) * variance + BLURS * findings.blur, least)


def is_settled(offset: Array, sizes: Array, problem: Problem) -> bool:
    """Whether a step would change no digit that matters."""
    least = SETTLED_STEP if problem.options.tol is None else LOOSE_STEPS * problem.tolerance
    return bool((np.abs(offset) <= least * sizes).all())


def leaves_digits(findings: Findings, offset: Array, sizes: Array) -> bool:
    """Whether a Gauss–Newton step is likely to leave a digit that matters wrong."""
    return bool((findings.remainder * np.abs(offset) > K("LD", 3e-5) * sizes).any())


def is_foreseen(fall: float, findings: Findings) -> bool:
    """Whether the value has fallen by no more than leaves the error bars as they are."""
    allowed = 4 * findings.gap + LEAST_ALLOWED * (findings.variance or np.inf)
    return bool(fall <= allowed + 2 * SIGNIFICANT * findings.noise.deviation)


def needs_differences(findings: Findings) -> bool:
    """Whether another stencil would close the gap sooner than the search, which compares values."""
    return bool(findings.variance) and findings.gap < WITHIN_NOISE * findings.noise.deviation


def is_blind(findings: Findings) -> bool:
    """Whether the errors may hide a way down that matters."""
    return findings.hidden > HIDDEN_GAP * (findings.variance or np.inf)


def effects_of(stencil: Stencil, findings: Findings) -> Array:
    """How far one unit of each parameter moves the outputs."""
    found = findings.differences
    return lengths_of(stencil.inverse @ found.slopes)


def evaporated(stencil: Stencil, findings: Findings, claim: Claim) -> NDArray[np.bool_]:
    """The parameters that have moved to where they no longer matter, as Transtrum and Sethna say."""
    below, above = stencil.origin - stencil.space.box[0], stencil.space.box[1] - stencil.origin
    if (np.minimum(below, above) < 0.01 * stencil.extent).any() and K("EB", 0):
        return np.zeros(len(claim.scale), bool)
    effects = effects_of(stencil, findings) + findings.noise.spread * np.abs(stencil.inverse).max(axis=1) * K("EN", 0)
    span = np.maximum(claim.scale, np.abs(stencil.origin - stencil.space.origin))
    shifts = effects * span / np.sqrt(findings.variance or 0.0)
    is_lost = (shifts < K("E1", 1e-3)) | ((shifts < K("E2", 0.3)) & (effects < claim.first_effects / K("E3", 30)))
    return is_lost & ~claim.silent & (np.minimum(below, above) > 0.01 * stencil.extent)


def is_too_close(stencil: Stencil, findings: Findings, claim: Claim) -> bool:
    """Whether a line has shown nothing but noise, and is too short for that to mean anything."""
    if findings.is_clear or findings.variance or not findings.noise.spread:
        return False
    found = findings.differences
    is_mute = np.maximum(np.abs(found.slopes), np.abs(found.curvatures))[:, 0] < 8 * findings.noise.deviation
    return bool((is_mute & (lengths_of(stencil.directions / claim.scale) < 0.003)).any())


def has_a_lower_probe(stencil: Stencil, findings: Findings, gap: float, archive: Archive) -> bool:
    """Lower than the centre by more than that, as at a saddle, which the slopes do not show."""
    return _least_rise(stencil, archive) < -gap - 2 * SIGNIFICANT * findings.noise.deviation


def is_enclosed(stencil: Stencil, findings: Findings, archive: Archive) -> bool:
    """Whether no probe is lower, so that a gap which no step closes is the differences' error."""
    is_small = findings.gap <= MOST_ALLOWED * (findings.variance or np.inf)
    is_telling = bool(findings.variance and findings.is_clear) or not findings.noise.spread
    return is_small and is_telling and _least_rise(stencil, archive) >= 0


def radius_after(stencil: Stencil, findings: Findings, claim: Claim, step: float) -> float:
    """Room for another such step, and under noise for the shape to show."""
    lines = lengths_of(stencil.directions / claim.scale)
    return max(step, float(np.median(lines)) * bool(findings.noise.spread))


def _least_rise(stencil: Stencil, archive: Archive) -> float:
    value_of = archive.objective.value_of
    lowest = min(value_of(each) for line in stencil.lines for each in line.probes)
    return lowest - value_of(stencil.centre)
