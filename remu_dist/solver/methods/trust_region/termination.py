"""When a search is over. Every tolerance is relative: to a parameter's size, or to the progress."""

import numpy as np

from remu_dist.records import Array, Status, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.state import RegionState
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import VALUE_TOLERANCE, negligible_decrease

TRUSTED_RADIUS = 1e-4  # in parameter sizes: below it, a model that sees no descent is believed
VANISHED = 1e-28  # of the first value: residuals that have lost 14 digits are only rounding
RUNAWAY = 1e15  # scales: the start is then lost in a parameter's rounding
MANY_FAILURES = 10  # ahead of a step: too many to be bad luck

EXACT_FIT = Stop(Status.CONVERGED, "Converged: every residual is zero.")
NOTHING_LEFT = Stop(
    Status.CONVERGED, f"Converged: the value is below {VANISHED:g} of what it was at the start."
)
AT_THE_INFIMUM = EXACT_FIT, NOTHING_LEFT
NO_DESCENT = Stop(Status.CONVERGED, "No step does better.")  # never shown: the check has its say
BLOCKED = Stop(
    Status.BLOCKED,
    "Blocked: the objective still falls toward points where the simulation fails. "
    "The best point lies at their edge.",
)
DIVERGED = Stop(
    Status.DIVERGED,
    "Diverged: the objective keeps falling as the parameters run away. It may have no minimum.",
)


def without_models(archive: Archive, centre: int, box: tuple[Array, Array]) -> Stop | None:
    """`box` is the `runaway_box`."""
    point, value = archive.points[centre], archive.values[centre]
    if (
        value == archive.objective.infimum
        and not archive.modelled(centre)[: archive.modelled_count].any()
    ):
        return EXACT_FIT
    # A tail such as exp(−x) ends in zeros that would pass for a minimum.
    is_underflowing = 0 < abs(value) < min(1e-280, 1e-200 * abs(archive.first_value))
    has_run_away = np.count_nonzero((point < box[0]) | (point > box[1]))
    return DIVERGED if has_run_away or is_underflowing else None


def with_models(archive: Archive, state: RegionState, iteration: Iteration) -> Stop | None:
    value, first_value, tolerance = state.value, archive.first_value, iteration.tolerance
    reach = float((state.radius * state.scale / iteration.sizes).max())  # in parameter sizes
    if reach > max(TRUSTED_RADIUS, tolerance) or iteration.is_restoring:
        return None
    # A terrible start makes any value look small, so it must be tiny beside its neighbours too.
    sample = iteration.sample
    rise = sample.values[lengths_of(sample.points) <= iteration.tuning.poised_reach].max() - value
    if abs(value) < min(VANISHED * abs(first_value), VALUE_TOLERANCE * rise):
        return NOTHING_LEFT
    is_stationary = state.predicts_well and sample.is_poised and iteration.is_critical
    if reach > tolerance and not is_stationary:
        return None
    slope = iteration.free_step.decrease / reach
    if _faces_failures(iteration) and slope > TRUSTED_RADIUS * min(abs(value), first_value - value):
        return BLOCKED
    return NO_DESCENT


def is_well_predicted(value: float, predicted: float, centre: float, first_value: float) -> bool:
    """To within half of the change from the `centre`'s value, or to within rounding."""
    rounding = 10 * negligible_decrease(first_value, centre)
    return abs(predicted - value) <= abs(value - centre) / 2 + rounding


def runaway_box(problem: Problem) -> tuple[Array, Array]:
    """Outside it a parameter has gone absurdly far, with no bound to say that it may."""
    space = problem.space
    with np.errstate(over="ignore"):
        reach = RUNAWAY * np.maximum(problem.first_scale, space.start_size).clip(min=1)
        lowest = np.where(space.logged, -700, space.origin - reach)
        highest = np.where(space.logged, 700, space.origin + reach)
    lower, upper = space.box
    return np.where(np.isinf(lower), lowest, lower), np.where(np.isinf(upper), highest, upper)


def _faces_failures(iteration: Iteration) -> bool:
    """Whether the models would go much further, and the simulation has been failing that way."""
    ahead = np.count_nonzero(iteration.sample.failures @ iteration.free_step.displacement > 0)
    # Far more failures than successes vouch for a constraint, even if rounding has bent the model.
    far = 2 if ahead > max(MANY_FAILURES, len(iteration.sample.near)) else 100
    return bool(ahead >= 2) and iteration.local_problem.within(far).length > 0.9 * far
