"""Algorithm 1: one interpolation set, in which each new point replaces the farthest."""

import math
from itertools import combinations

import numpy as np

from remu_dist.records import Array, Kind, Stop
from remu_dist.solver.frame import axis_probes
from remu_dist.solver.paper.search import Search, Steps

# The paper's η1, η2, μ and tolerances. Its γ is 2.
ACCEPTABLE, VERY_GOOD = 0.25, 0.75
CRITICAL_RADIUS = 0.1
TOLERANCE = 1e-8
SMALL_RADIUS = f"the radius is below {TOLERANCE:g}"


def simple(search: Search) -> Steps[Stop]:
    """As tested in Section 2: ρ alone sets the radius, and nothing watches the geometry."""
    members = yield from _first_set(search)
    while search.radius >= TOLERANCE:
        search.fit(members)
        if search.gradient_norm() <= TOLERANCE:
            return search.ended(f"the model's gradient is below {TOLERANCE:g}")
        if (yield from _trial(search, members)) < ACCEPTABLE:
            search.radius /= 2
    return search.ended(SMALL_RADIUS)


def full(search: Search) -> Steps[Stop]:
    """With the criticality and model-improvement steps."""
    members = yield from _first_set(search)
    while search.radius >= TOLERANCE:
        search.fit(members)
        fully_linear = not len(_gaps(search, members))
        slope = search.gradient_norm()
        # As printed the criticality step can loop for ever. Here the least radius ends it too.
        if slope <= TOLERANCE and not (fully_linear and search.radius <= CRITICAL_RADIUS * slope):
            search.radius /= 2
            for _ in range(search.space.dimension):
                yield from _improve(search, members)
            continue
        if (yield from _trial(search, members)) >= ACCEPTABLE:
            continue
        if fully_linear:
            search.radius /= 2
        improved = yield from _improve(search, members)
        if not fully_linear and not improved:  # the geometry is as good as it will get
            search.radius /= 2
    return search.ended(SMALL_RADIUS)


def _first_set(search: Search) -> Steps[list[int]]:
    """The centre, a point ahead on each axis, then behind, then on the diagonals."""
    space, centre = search.space, search.archive.points[search.centre]
    members, lengths = [search.centre], search.radius * search.scale
    for _ in range(5):  # nearer each time, while failures leave a direction out
        ahead, behind = axis_probes(space, centre, lengths)
        pairs = combinations(map(space.to_point, ahead), 2)
        diagonal = [space.to_user((first + second) / 2) for first, second in pairs]
        wanted = [*ahead, *behind, *diagonal][: search.most_points - 1]
        members = [search.centre, *(yield from search.evaluate(wanted, Kind.START))]
        if not len(_gaps(search, members)):
            break
        lengths = lengths / 2
    return list(dict.fromkeys(members))


def _trial(search: Search, members: list[int]) -> Steps[float]:
    """Steps 2 to 4, but for shrinking the radius. Returns ρ."""
    index, ratio = yield from search.try_step(search.stepper().within(1.0))
    if index is not None:
        if ratio >= ACCEPTABLE:
            search.centre = index
        if ratio >= VERY_GOOD:
            search.grow()
        _replace_farthest(search, members, index, spared=[])
    return ratio


def _gaps(search: Search, members: list[int]) -> Array:
    """The paper does not fix a test of full linearity. This is the one of its Section 4."""
    return search.missing_directions(members, math.sqrt(search.space.dimension))[1]


def _improve(search: Search, members: list[int]) -> Steps[bool]:
    spanning, gaps = search.missing_directions(members, math.sqrt(search.space.dimension))
    if not len(gaps):
        return False
    search.fit(members)
    for index in (yield from search.probe(search.improving_point(gaps)[None], Kind.IMPROVE)):
        _replace_farthest(search, members, index, spared=spanning)
    return len(_gaps(search, members)) < len(gaps)


def _replace_farthest(search: Search, members: list[int], index: int, spared: list[int]) -> None:
    if index in members:
        return
    if len(members) >= search.most_points:
        others = [member for member in members if member not in (search.centre, *spared)]
        members.remove(others[np.linalg.norm(search.local(others), axis=1).argmax()])
    members.append(index)
