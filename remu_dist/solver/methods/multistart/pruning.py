"""When a region's workers would be better spent on a new start."""

import math

import numpy as np

from remu_dist.records import RegionStatus, Status
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.methods.multistart.local_search import ROUNDS_REMEMBERED, LocalSearch
from remu_dist.solver.methods.multistart.regions import Regions
from remu_dist.solver.methods.multistart.sharing import heads_for
from remu_dist.solver.methods.trust_region.iteration import INTERIOR

OPTIMISM = 5.0  # times its promise or its progress: to drop a winner costs more than a loser does
FINISHING = 1e-3  # of its gap to the best value: it is then cheap to finish and list
FAILED_STARTS = 12  # beyond its initial design: another start is then the better bet


def basin_entered(search: LocalSearch, regions: Regions, archive: Archive) -> int | None:
    """The region, live or converged, that is already lower in the same basin."""
    if search.centre is None:
        return None
    # A minimum that noise has left a little higher is still the bottom of its basin.
    luck = SIGNIFICANT * iteration.context.noise if (iteration := search.method.iteration) else 0.0
    lower = [
        each
        for each in regions.centres()
        if each.region != search.number
        and each.value <= search.value + luck * (each.region not in regions.live)
    ]
    if twins := regions.at_the_same_place(search.centre, lower):
        return twins[0].region
    points = archive.points[[each.place for each in lower]]
    distances = lengths_of((points - archive.points[search.centre]) / search.lengths)
    inside = np.flatnonzero(distances <= 1)
    ahead = (lower[at].region for at in inside if heads_for(search, points[at], lower[at].value))
    return next(ahead, None)


def status_of(search: LocalSearch, regions: Regions, starts: int) -> RegionStatus:
    best, minima = min(regions.centres(), default=[math.inf])[0], regions.minima
    if search.centre is None:
        has_tried = search.own_results > 2 * search.archive.space.dimension + FAILED_STARTS
        is_futile = has_tried and best < math.inf
    elif search.stop is None:  # as many minima as there are starts are worth finishing
        last = minima[starts - 1].value if len(minima) >= starts else math.inf
        is_futile = _is_hopeless(search, best, last)
    else:
        is_on_a_plateau = np.mean(search.archive.values == search.value) > 0.5
        is_futile = bool(is_on_a_plateau and (search.value > best or minima))
        is_futile |= not search.method.is_feasible
    if is_futile or search.stop is None:
        return RegionStatus.ABANDONED if is_futile else RegionStatus.SEARCHING
    has_converged = search.stop.status is Status.CONVERGED
    return RegionStatus.CONVERGED if has_converged else RegionStatus.BLOCKED


def _is_hopeless(search: LocalSearch, best: float, last_listed: float) -> bool:
    iteration, rounds, value = search.method.iteration, search.rounds, search.value
    if iteration is None or (gap := value - best - SIGNIFICANT * iteration.context.noise) <= 0:
        return False
    if (step := iteration.free_step).length < INTERIOR:
        is_trusted = search.method.region.state.predicts_well and iteration.sample.is_poised
        if is_trusted and len(rounds) > 1 and value - OPTIMISM * step.decrease > last_listed:
            return True
        if step.decrease < FINISHING * gap and value <= last_listed:
            return False
    return len(rounds) == ROUNDS_REMEMBERED and OPTIMISM * (rounds[0] - value) < gap
