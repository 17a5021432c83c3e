"""What the check tells the user."""

from remu_dist.records import Status, Stop
from remu_dist.solver.evidence.check.findings import Findings

NO_EFFECT = Stop(
    Status.CONVERGED,
    "Converged, but no parameter had any effect: every evaluation gave the same value. "
    "Check that the parameters reach the simulation.",
)
FAILED_PROBES = Stop(
    Status.UNCONFIRMED,
    "Not confirmed: the simulation failed at too many of the probes round the best point. "
    "See the failures' messages, and put bounds where it cannot run.",
)
PLATEAU = Stop(
    Status.UNCONFIRMED,
    "Not confirmed: the outputs do not change round the best point, so it may lie on a plateau or "
    "on one step of a staircase. Start elsewhere, or have the simulation write more digits.",
)


def confirmed(findings: Findings) -> Stop:
    told = f"Converged: probes round the best point put it {_within(findings)}."
    return Stop(Status.CONVERGED, told + _noise(findings))


def evaporated(names: list[str]) -> Stop:
    return Stop(
        Status.UNCONFIRMED,
        f"Not confirmed: the outputs have all but ceased to depend on {', '.join(names)}, so the "
        "best point may lie on a plateau. Start elsewhere, or give bounds that keep it in range.",
    )


def blind(findings: Findings) -> Stop:
    return Stop(
        Status.UNCONFIRMED,
        "Not confirmed: the simulation's roughness hides the effect of some combination of "
        "parameters, so the fit may still improve along it. Tighten the simulation's tolerances, "
        "write more digits, or fix a parameter that is flagged as not determined."
        + _noise(findings),
    )


def fruitless(findings: Findings) -> Stop:
    cause = (
        "The simulation is too rough here: tighten its tolerances, write more digits, or average "
        "more random draws."
        if findings.noise.spread
        else "The objective may have a kink, a jump or a sharply curved valley here: smooth the "
        "simulation's switches, try a log scale, or start elsewhere."
    )
    told = f"Not confirmed: probes round the best point put it only {_within(findings)}"
    return Stop(Status.UNCONFIRMED, f"{told}, and no step gets closer. {cause}{_noise(findings)}")


def _within(findings: Findings) -> str:
    if (distance := findings.distance) is None:
        return f"within about {findings.gap + findings.blur:.2g} of the least value nearby"
    return f"within about {max(distance, 1e-3):.2g} standard errors of a minimum"


def _noise(findings: Findings) -> str:
    deviation = findings.noise.deviation
    return f" The noise in the value is about {deviation:.2g}." if deviation else ""
