"""Algorithm 2 in the frame of POUNDerS, which picks each interpolation set from the history."""

import math
from itertools import compress

import numpy as np

from remu_dist.models.update import MinimalUpdate
from remu_dist.models.weights import FROBENIUS
from remu_dist.records import Array, Kind, Stop
from remu_dist.solver.methods.paper.region import INDEPENDENCE, PaperRegion, Steps

# As in POUNDerS, which Section 4 of the paper uses.
ACCEPTABLE = 0.05
SHORT_STEP, LONG_STEP = 0.01, 0.75
GRADIENT_TOLERANCE = 1e-12
RADIUS_TOLERANCE = 1e-13


def corrected(region: PaperRegion) -> Steps[Stop]:
    """A pass that learns nothing new halves the radius, so the loop cannot stall."""
    while region.radius >= RADIUS_TOLERANCE:
        before = (len(region.history), region.centre, region.radius)
        spanning, gaps = yield from _spanning_points(region)
        valid = not len(gaps)
        region.fit(_filled_up(region, [region.centre, *spanning]))
        if valid and region.gradient_norm() < GRADIENT_TOLERANCE:
            return region.ended(f"a valid model's gradient is below {GRADIENT_TOLERANCE:g}")

        step, ratio = region.local_problem().within(1.0), -math.inf
        if valid or step.length >= SHORT_STEP:
            index, ratio = yield from region.try_step(step)
            if index is not None and (ratio >= ACCEPTABLE or (ratio > 0 and valid)):
                region.accept(index)
        if ratio >= ACCEPTABLE and step.length > LONG_STEP:
            region.grow()
        elif valid:
            region.shrink()
        elif ratio < ACCEPTABLE:
            yield from _improve(region)
        if before == (len(region.history), region.centre, region.radius):
            region.shrink()
    return region.ended(f"the radius is below {RADIUS_TOLERANCE:g}")


def _history(region: PaperRegion) -> list[int]:
    """The successes within the wider reach, newest first."""
    indices = list(reversed(region.history))
    within = np.linalg.norm(region.local(indices), axis=1) <= max(
        10, math.sqrt(region.space.dimension)
    )
    return list(compress(indices, within))


def _scan(region: PaperRegion) -> tuple[list[int], Array, Array]:
    """Points that span; the directions missing within √n radii; and those missing altogether."""
    history = _history(region)
    near, gaps = region.missing_directions(history, math.sqrt(region.space.dimension))
    if not len(gaps):
        return near, gaps, gaps
    spanning, unseen = region.missing_directions(near + history, math.inf)
    return spanning, gaps, unseen


def _spanning_points(region: PaperRegion) -> Steps[tuple[list[int], Array]]:
    """Evaluate along each direction that no point covers: the roomier way, then the other."""
    spanning, gaps, unseen = _scan(region)
    for choose in (np.argmax, np.argmin):
        if not len(unseen):
            break
        ways = region.either_way(unseen).reshape(2, *unseen.shape)
        room = np.abs(np.einsum("wdn,dn->wd", ways, unseen)).round(9)
        side = choose(room + np.array([[1e-12], [0]]), axis=0)
        kind = Kind.IMPROVE if spanning else Kind.START
        yield from region.probe(ways[side, np.arange(len(unseen))], kind)
        spanning, gaps, unseen = _scan(region)
    return spanning, gaps


def _filled_up(region: PaperRegion, members: list[int]) -> list[int]:
    """Add points, newest first, while each keeps the system well conditioned."""
    others = [index for index in _history(region) if index not in members]
    spans = len(members) > region.space.dimension
    while spans and others and len(members) < region.most_points:
        try:
            update = MinimalUpdate(region.local(members), FROBENIUS)
        except np.linalg.LinAlgError:
            break
        # Twice the growth is the squared pivot that the point would add to the quadratic terms.
        fit = np.flatnonzero(2 * update.determinant_growth(region.local(others)) >= INDEPENDENCE**2)
        if not fit.size:
            break
        members = [*members, others[fit[0]]]
        others = [others[position] for position in fit[1:]]
    return members


def _improve(region: PaperRegion) -> Steps[None]:
    spanning, gaps, _ = _scan(region)
    if len(gaps):
        region.fit(_filled_up(region, [region.centre, *spanning]))
        yield from region.probe(region.improving_point(gaps)[None], Kind.IMPROVE)
