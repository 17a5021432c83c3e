"""What one region takes from the evaluations of all the others."""

import numpy as np

from remu_dist.records import Array, Request, outputs_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.methods.multistart.local_search import LocalSearch
from remu_dist.solver.problem.merit import Weighing, is_feasible_in

AIM = 0.3  # of the distance to a point: a step that ends this near to it is aimed at it
FORESEEN = 0.5  # of a decrease: a model that misses by more is of another basin
HEAVIER = 2.0  # times a weight: a smaller rise is not worth a pass over every evaluation
BORROWED_SHARE = 0.5  # of its own results, beyond 2n: each costs the driver as much as a result


def refit_with_others(search: LocalSearch, archive: Archive, running: list[Request]) -> None:
    """With the help of whatever others have evaluated within its trust region."""
    nearby = _unseen_nearby(search, archive)
    lower = [index for index in nearby if archive.values[index] < search.value]
    higher = (index for index in nearby if not archive.values[index] < search.value)
    allowed = 2 * archive.space.dimension + BORROWED_SHARE * search.own_results - search.borrowed
    for _, index in zip(range(int(allowed)), higher, strict=False):
        search.take(index)
    search.refit(running)

    # A lower point would become its centre, so it must not lie over a ridge.
    lowest = min(lower, key=archive.values.__getitem__, default=None)
    if lowest is not None and heads_for(search, archive.points[lowest], archive.values[lowest]):
        search.take(lowest)
        search.refit(running)
    search.skip_known_points(running)


def weighing_from(search: LocalSearch, archive: Archive) -> Weighing | None:
    """Samples are ranked under the largest weights that have led a region to a feasible point."""
    shared, own, iteration = archive.merit, search.archive.merit, search.method.iteration
    if not (shared and own and own.weighing and iteration and search.centre is not None):
        return None
    if not shared.weighing:
        return own.weighing
    outputs = outputs_of(archive.evaluations[search.centre])
    if not is_feasible_in(iteration.context, own.further, outputs):
        return None
    weights = np.maximum(shared.weights, own.weights)
    return shared.with_weights(weights) if (weights > HEAVIER * shared.weights).any() else None


def heads_for(search: LocalSearch, point: Array, value: float) -> bool:
    """Whether the region's own step leads to that lower point, and its models foresee the value.

    Being near is not enough: a young region is wide, and may span several basins.
    """
    if (iteration := search.method.iteration) is None:
        return False
    there, decrease = iteration.sample.frame.local(point), search.value - value
    is_aimed = lengths_of(iteration.free_step.displacement - there) <= AIM * lengths_of(there)
    if not is_aimed and not iteration.is_noise_limited:
        return False
    miss = abs(iteration.local_problem.at(there).decrease - decrease)
    return miss <= FORESEEN * abs(decrease) + SIGNIFICANT * iteration.context.noise


def _unseen_nearby(search: LocalSearch, archive: Archive) -> list[int]:
    """Nearest first."""
    if search.centre is None:
        return []
    points, centre, lengths = archive.points, archive.points[search.centre], search.lengths
    indices = np.flatnonzero(np.abs(points[:, 0] - centre[0]) <= lengths[0])  # a cheap first sieve
    distances = lengths_of((points[indices] - centre) / lengths)
    inside = distances <= 1
    nearest_first = indices[inside][distances[inside].argsort(kind="stable")]
    return [index for index in nearest_first.tolist() if index not in search.seen]
