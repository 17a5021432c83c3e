"""Algorithm 1: one interpolation set, in which each new point replaces the farthest."""

import math
from itertools import combinations

import numpy as np

from remu_dist.records import Array, Kind, Stop
from remu_dist.solver.methods.designs import axis_points
from remu_dist.solver.methods.paper.region import PaperRegion, Steps

# As in Section 2 of the paper. Its γ is 2.
ETA_1, ETA_2 = 0.25, 0.75
MU = 0.1
PAPER_TOLERANCE = 1e-8
SMALL_RADIUS = f"the radius is below {PAPER_TOLERANCE:g}"


def simple(region: PaperRegion) -> Steps[Stop]:
    """As tested in Section 2: ρ alone sets the radius, and nothing watches the geometry."""
    members = yield from _first_set(region)
    while region.radius >= PAPER_TOLERANCE:
        region.fit(members)
        if region.gradient_norm() <= PAPER_TOLERANCE:
            return region.ended(f"the model's gradient is below {PAPER_TOLERANCE:g}")
        if (yield from _trial(region, members)) < ETA_1:
            region.shrink()
    return region.ended(SMALL_RADIUS)


def full(region: PaperRegion) -> Steps[Stop]:
    """With the criticality and model-improvement steps."""
    members, visited = (yield from _first_set(region)), set()
    while region.radius >= PAPER_TOLERANCE:
        # Known points can replace each other for ever, and then no evaluation would end the loop.
        if (state := (len(region.archive), region.centre, region.radius, *members)) in visited:
            region.shrink()
        visited.add(state)
        region.fit(members)
        fully_linear = not len(_gaps(region, members))
        slope = region.gradient_norm()
        # As printed the criticality step can loop for ever. Here the least radius ends it too.
        if slope <= PAPER_TOLERANCE and not (fully_linear and region.radius <= MU * slope):
            region.shrink()
            for _ in range(region.space.dimension):
                yield from _improve(region, members)
            continue
        if (yield from _trial(region, members)) >= ETA_1:
            continue
        if fully_linear:
            region.shrink()
        improved = yield from _improve(region, members)
        if not fully_linear and not improved:  # the geometry is as good as it will get
            region.shrink()
    return region.ended(SMALL_RADIUS)


def _first_set(region: PaperRegion) -> Steps[list[int]]:
    """The centre, a point ahead on each axis, then behind, then on the diagonals."""
    space, centre = region.space, region.archive.points[region.centre]
    members, lengths = [region.centre], region.radius * region.scale
    for _ in range(5):  # nearer each time, while failures leave a direction out
        ahead, behind = axis_points(space, centre, lengths)
        pairs = combinations(map(space.to_point, ahead), 2)
        diagonal = [space.to_user((first + second) / 2) for first, second in pairs]
        wanted = [*ahead, *behind, *diagonal][: region.most_points - 1]
        members = [region.centre, *(yield from region.evaluate(wanted, Kind.START))]
        if not len(_gaps(region, members)):
            break
        lengths = lengths / 2
    return list(dict.fromkeys(members))


def _trial(region: PaperRegion, members: list[int]) -> Steps[float]:
    """Steps 2 to 4, but for shrinking the radius. Returns ρ."""
    index, ratio = yield from region.try_step(region.local_problem().within(1.0))
    if index is not None:
        if ratio >= ETA_1:
            region.accept(index)
        if ratio >= ETA_2:
            region.grow()
        _replace_farthest(region, members, index, spared=[])
    return ratio


def _gaps(region: PaperRegion, members: list[int]) -> Array:
    """The paper does not fix a test of full linearity. This is the one of its Section 4."""
    return region.missing_directions(members, math.sqrt(region.space.dimension))[1]


def _improve(region: PaperRegion, members: list[int]) -> Steps[bool]:
    spanning, gaps = region.missing_directions(members, math.sqrt(region.space.dimension))
    if not len(gaps):
        return False
    region.fit(members)
    for index in (yield from region.probe(region.improving_point(gaps)[None], Kind.IMPROVE)):
        _replace_farthest(region, members, index, spared=spanning)
    return len(_gaps(region, members)) < len(gaps)


def _replace_farthest(
    region: PaperRegion, members: list[int], index: int, spared: list[int]
) -> None:
    if index in members:
        return
    if len(members) >= region.most_points:
        others = [member for member in members if member not in (region.centre, *spared)]
        members.remove(others[np.linalg.norm(region.local(others), axis=1).argmax()])
    members.append(index)
