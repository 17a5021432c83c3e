"""When a region's workers would be better spent on a new start."""

import math

import numpy as np

from remu_dist.records import Fate, Status
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import lengths_of
from remu_dist.solver.multistart.roster import Roster
from remu_dist.solver.multistart.search import ROUNDS_REMEMBERED, Search
from remu_dist.solver.multistart.sharing import WITHIN_NOISE, heads_for

INSIDE = 0.9  # radii: a shorter step reaches the model's own minimum
OPTIMISM = 5.0  # times the decrease that the model promises, or that the latest rounds brought
FINISHING = 1e-3  # of its gap to the best value
FAILED_STARTS = 12  # beyond 2n


def basin_entered(search: Search, roster: Roster, archive: Archive) -> int | None:
    """The region, live or converged, that is already lower in the same basin."""
    if search.centre is None:
        return None
    luck = WITHIN_NOISE * search.outlook.basis.noise if search.outlook else 0.0
    lower = [
        low
        for low in roster.lows()
        if low.region != search.number
        and low.value <= search.value + (0.0 if low.region in roster.live else luck)
    ]
    if twins := roster.at_the_same_place(search.centre, lower):
        return twins[0].region
    points = archive.points[[low.centre for low in lower]]
    inside = np.flatnonzero(
        lengths_of((points - archive.points[search.centre]) / search.lengths) <= 1
    )
    return next(
        (lower[at].region for at in inside if heads_for(search, points[at], lower[at].value)), None
    )


def fate_of(search: Search, roster: Roster) -> Fate:
    best = min(roster.lows(), default=[math.inf])[0]
    if search.centre is None:
        has_tried = search.own_results > 2 * search.problem.space.dimension + FAILED_STARTS
        return Fate.ABANDONED if has_tried and best < math.inf else Fate.SEARCHING
    if search.stop is None:
        # As many minima as there are starts are worth finishing.
        count = search.problem.options.starts or 1
        last = roster.minima[count - 1].value if len(roster.minima) >= count else math.inf
        return Fate.ABANDONED if _is_hopeless(search, best, last) else Fate.SEARCHING
    is_on_a_plateau = np.mean(search.archive.values == search.value) > 0.5
    if is_on_a_plateau and (search.value > best or roster.minima):
        return Fate.ABANDONED
    return Fate.CONVERGED if search.stop.status is Status.CONVERGED else Fate.BLOCKED


def _is_hopeless(search: Search, best: float, last_listed: float) -> bool:
    outlook, rounds = search.outlook, search.trail.rounds
    if outlook is None or (gap := search.value - best - WITHIN_NOISE * outlook.basis.noise) <= 0:
        return False
    step = outlook.free_step
    if step.length < INSIDE:
        is_trusted = search.method.region.state.predicts_well and outlook.around.valid
        if is_trusted and len(rounds) > 1 and search.value - OPTIMISM * step.decrease > last_listed:
            return True
        if step.decrease < FINISHING * gap and search.value <= last_listed:
            return False
    return len(rounds) == ROUNDS_REMEMBERED and OPTIMISM * (rounds[0] - search.value) < gap
