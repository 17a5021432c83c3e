"""What the check tells the user."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Evaluation, Status, Stop, outputs_of
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.findings import Findings
from remu_dist.solver.evidence.sweep.findings import SweepFindings
from remu_dist.solver.methods.check.judgement import Judgement
from remu_dist.solver.problem.merit import is_feasible_in

VAGUE_GAP = 0.7  # standard errors, squared: the answer may then be a whole one off
ALL_NOISE = 4.0  # a sum of squares below this many times its noise's has nothing left to lose
PERFECT_FIT = 1e-10  # of the first values: so has one that is smaller

CONSTANT = Stop(
    Status.CONVERGED,
    "Converged, but no parameter had any effect: every evaluation gave the same value. "
    "Check that the parameters reach the simulation.",
)
FAILED_PROBES = Stop(
    Status.UNCONFIRMED,
    "Not confirmed: too many of the probes round the best point failed, or gave absurd values. "
    "See the history, and put bounds where the simulation cannot run.",
)
PLATEAU = Stop(
    Status.UNCONFIRMED,
    "Not confirmed: the outputs do not change round the best point, so it may lie on a plateau or "
    "on one step of a staircase. Start elsewhere, or have the simulation write more digits.",
)
TOO_ROUGH = (
    "The simulation is too rough here: tighten its tolerances, write more digits, or average more "
    "random draws."
)
NOT_SMOOTH = (
    "The objective may have a kink, a jump or a sharply curved valley here: smooth the "
    "simulation's switches, try a log scale, or start elsewhere."
)


def verdict_on(answer: Evaluation, judgement: Judgement, is_confirmed: bool) -> Stop:
    """The `judgement` holds at the `answer`."""
    archive, stencil, findings = judgement.archive, judgement.stencil, judgement.findings
    if (passed := judgement.standing.passed_by(answer)).any():
        return _outside(judgement, passed)
    if judgement.standing.kinked.any():
        return _at_a_kink(_limited(judgement, judgement.standing.kinked))
    if (stencil.ties > 1 / 2).all():  # the others have only stepped over its edge
        return CONSTANT if np.nanmin(archive.values) == np.nanmax(archive.values) else PLATEAU
    if judgement.fading.any():
        return _evaporated(_names(judgement, judgement.fading))
    if is_confirmed and judgement.is_blind:
        return _blind(findings)
    if answer is not stencil.centre and stencil.covers(answer.proposal.x):
        findings = findings_at(answer, stencil, archive.objective)
    if not is_confirmed or _is_vague(findings, archive.level):
        return unconfirmed(findings, TOO_ROUGH if findings.noise.spread else NOT_SMOOTH)
    return converged(findings, _names(judgement, judgement.evaporated))


def converged(findings: Findings | SweepFindings, without_effect: str) -> Stop:
    told = f"Converged: probes round the best point put it {_within(findings)}."
    if without_effect:
        told += f" The outputs do not depend on {without_effect} here, so"
        told += " another start may find a better fit."
    return Stop(Status.CONVERGED, told + _noise(findings))


def unconfirmed(findings: Findings | SweepFindings, cause: str) -> Stop:
    told = f"Not confirmed: probes round the best point put it only {_within(findings)}"
    told += f", and no step gets closer. {cause}"
    return Stop(Status.UNCONFIRMED, told + _noise(findings))


def _outside(judgement: Judgement, passed: NDArray[np.bool_]) -> Stop:
    archive, further = judgement.archive, judgement.archive.objective.further
    names = _limited(judgement, passed)
    rows = (each for each in archive.evaluations if each.ok)
    if any(is_feasible_in(each.proposal.context, further, outputs_of(each)) for each in rows):
        return Stop(
            Status.UNCONFIRMED,
            f"Not confirmed: the search has ended outside the limits on {names}, so the answer is "
            "only the best feasible point on its way. Start from there.",
        )
    return Stop(
        Status.INFEASIBLE,
        f"Infeasible: no point has met the limits on {names}, and no step gets closer. The answer "
        "is the point that passes the limits least. Loosen them, or start elsewhere.",
    )


def _at_a_kink(names: str) -> Stop:
    return Stop(
        Status.UNCONFIRMED,
        f"Not confirmed: {names} has a kink or a jump at its limit, so a way down may run along "
        "that. If it is the largest of several values, limit each of those instead; and return the "
        "quantity itself, not a flag or its excess.",
    )


def _limited(judgement: Judgement, chosen: NDArray[np.bool_]) -> str:
    further = judgement.archive.objective.further
    return ", ".join(compress(compress(further.names, further.limited), chosen))


def _names(judgement: Judgement, chosen: NDArray[np.bool_]) -> str:
    space = judgement.archive.space
    return ", ".join(compress(compress(space.names, space.free), chosen))


def _is_vague(findings: Findings, first_level: float) -> bool:
    """Whether noise leaves the answer about as uncertain as the data's own scatter does."""
    size, spread = findings.noise.level, findings.noise.spread
    if not findings.variance or not spread or size < PERFECT_FIT * first_level:
        return False
    is_all_noise = findings.is_clear and size < spread**2 * ALL_NOISE
    return not is_all_noise and findings.gap + findings.blur > VAGUE_GAP * findings.variance


def _evaporated(names: str) -> Stop:
    return Stop(
        Status.UNCONFIRMED,
        f"Not confirmed: the outputs have all but ceased to depend on {names}, so the "
        "best point may lie on a plateau. Start elsewhere, or give bounds within which each "
        "parameter matters.",
    )


def _blind(findings: Findings) -> Stop:
    cause = TOO_ROUGH if findings.noise.spread else NOT_SMOOTH
    told = "Not confirmed: probes round the best point cannot measure the effect of some "
    told += f"combination of parameters, so the fit may still improve along it. {cause}"
    return Stop(Status.UNCONFIRMED, told + _noise(findings))


def _within(findings: Findings | SweepFindings) -> str:
    if (distance := findings.distance) is None:
        reach = f"about {findings.bound:.2g}" if findings.bound else "rounding"
        return f"within {reach} of the least value nearby"
    return f"within about {max(distance, 1e-3):.2g} standard errors of a minimum"


def _noise(findings: Findings | SweepFindings) -> str:
    deviation = findings.noise.deviation
    return f" The noise in the value is about {deviation:.2g}." if deviation else ""
