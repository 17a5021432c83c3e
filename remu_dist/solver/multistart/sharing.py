"""What one region takes from the evaluations of all the others."""

import numpy as np

from remu_dist.records import Array, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import lengths_of
from remu_dist.solver.multistart.search import Search

AIM = 0.3  # of the distance to a point: a step that ends this near to it is aimed at it
SURPRISE = 0.5  # of a decrease: a model that misses by more does not foresee it
WITHIN_NOISE = 3.0  # deviations
BORROWED_SHARE = 0.5  # of its own results, beyond 2n


def look_round(search: Search, archive: Archive, running: list[Proposal]) -> None:
    """Refit, with the help of whatever others have evaluated within its trust region."""
    nearby = _unseen_nearby(search, archive)
    lower = [index for index in nearby if archive.values[index] < search.value]
    higher = (index for index in nearby if not archive.values[index] < search.value)
    # Each costs the driver as much as a result, and a neighbour may have thousands to offer.
    credit = (
        2 * search.problem.space.dimension
        + BORROWED_SHARE * search.own_results
        - search.trail.borrowed
    )
    for _, index in zip(range(int(credit)), higher, strict=False):
        search.take(index)
    search.look(running)

    # A lower point would become its centre, so it must not lie over a ridge.
    lowest = min(lower, key=archive.values.__getitem__, default=None)
    if lowest is not None and heads_for(search, archive.points[lowest], archive.values[lowest]):
        search.take(lowest)
        search.look(running)

    # On the bounds, two regions can want the very same point.
    search.trail.wish = None
    while not running and not search.stop:
        known = archive.find(x := search.next_point())
        if known is None or known in search.seen:
            search.trail.wish = x.tolist()
            break
        search.take(known)
        search.look(running)


def heads_for(search: Search, point: Array, value: float) -> bool:
    """Whether the region's own step leads to that lower point, and its models foresee the value.

    Being near is not enough: a young region is wide, and may span several basins.
    """
    if (outlook := search.outlook) is None:
        return False
    there, decrease = outlook.around.frame.local(point), search.value - value
    is_aimed = lengths_of(outlook.free_step.displacement - there) <= AIM * lengths_of(there)
    if not is_aimed and not outlook.is_blurred:
        return False
    miss = abs(outlook.decrease_at(there) - decrease)
    return miss <= SURPRISE * abs(decrease) + WITHIN_NOISE * outlook.basis.noise


def _unseen_nearby(search: Search, archive: Archive) -> list[int]:
    """Nearest first."""
    if search.centre is None:
        return []
    points, centre, lengths = archive.points, archive.points[search.centre], search.lengths
    indices = np.flatnonzero(np.abs(points[:, 0] - centre[0]) <= lengths[0])  # a cheap first sieve
    distances = lengths_of((points[indices] - centre) / lengths)
    inside = distances <= 1
    nearest_first = indices[inside][distances[inside].argsort(kind="stable")]
    return [index for index in nearest_first.tolist() if index not in search.seen]
