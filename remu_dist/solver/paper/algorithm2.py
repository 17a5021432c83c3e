"""Algorithm 2 in the frame of POUNDerS, which picks each interpolation set from the history."""

import math
from itertools import compress

import numpy as np

from remu_dist.models.update import MinimalUpdate
from remu_dist.models.weights import FROBENIUS
from remu_dist.records import Array, Kind, Stop
from remu_dist.solver.paper.search import INDEPENDENCE, Search, Steps

ACCEPTABLE = 0.05
SHORT_STEP, LONG_STEP = 0.01, 0.75
GRADIENT_TOLERANCE = 1e-12
RADIUS_TOLERANCE = 1e-13


def corrected(search: Search) -> Steps[Stop]:
    """A pass that learns nothing new halves the radius, so the loop cannot stall."""
    while search.radius >= RADIUS_TOLERANCE:
        before = (len(search.history), search.centre, search.radius)
        spanning, gaps = yield from _spanning_points(search)
        valid = not len(gaps)
        search.fit(_filled_up(search, [search.centre, *spanning]))
        if valid and search.gradient_norm() < GRADIENT_TOLERANCE:
            return search.ended(f"a valid model's gradient is below {GRADIENT_TOLERANCE:g}")

        step, ratio = search.stepper().within(1.0), -math.inf
        if valid or step.length >= SHORT_STEP:
            index, ratio = yield from search.try_step(step)
            if index is not None and (ratio >= ACCEPTABLE or (ratio > 0 and valid)):
                search.centre = index
        if ratio >= ACCEPTABLE and step.length > LONG_STEP:
            search.grow()
        elif valid:
            search.radius /= 2
        elif ratio < ACCEPTABLE:
            yield from _improve(search)
        if before == (len(search.history), search.centre, search.radius):
            search.radius /= 2
    return search.ended(f"the radius is below {RADIUS_TOLERANCE:g}")


def _history(search: Search) -> list[int]:
    """The successes within the wider reach, newest first."""
    indices = list(reversed(search.history))
    within = np.linalg.norm(search.local(indices), axis=1) <= max(
        10, math.sqrt(search.space.dimension)
    )
    return list(compress(indices, within))


def _scan(search: Search) -> tuple[list[int], Array, Array]:
    """Points that span; the directions missing within √n radii; and those missing altogether."""
    history = _history(search)
    near, gaps = search.missing_directions(history, math.sqrt(search.space.dimension))
    if not len(gaps):
        return near, gaps, gaps
    spanning, unseen = search.missing_directions(near + history, math.inf)
    return spanning, gaps, unseen


def _spanning_points(search: Search) -> Steps[tuple[list[int], Array]]:
    """Evaluate along each direction that no point covers: the roomier way, then the other."""
    spanning, gaps, unseen = _scan(search)
    for choose in (np.argmax, np.argmin):
        if not len(unseen):
            break
        ways = search.either_way(unseen).reshape(2, *unseen.shape)
        room = np.abs(np.einsum("wdn,dn->wd", ways, unseen)).round(9)
        side = choose(room + np.array([[1e-12], [0]]), axis=0)
        kind = Kind.IMPROVE if spanning else Kind.START
        yield from search.probe(ways[side, np.arange(len(unseen))], kind)
        spanning, gaps, unseen = _scan(search)
    return spanning, gaps


def _filled_up(search: Search, members: list[int]) -> list[int]:
    """Add points, newest first, while each keeps the system well conditioned."""
    others = [index for index in _history(search) if index not in members]
    spans = len(members) > search.space.dimension
    while spans and others and len(members) < search.most_points:
        try:
            update = MinimalUpdate(search.local(members), FROBENIUS)
        except np.linalg.LinAlgError:
            break
        # Twice the growth is the squared pivot that the point would add to the quadratic terms.
        fit = np.flatnonzero(2 * update.determinant_growth(search.local(others)) >= INDEPENDENCE**2)
        if not fit.size:
            break
        members = [*members, others[fit[0]]]
        others = [others[position] for position in fit[1:]]
    return members


def _improve(search: Search) -> Steps[None]:
    spanning, gaps, _ = _scan(search)
    if len(gaps):
        search.fit(_filled_up(search, [search.centre, *spanning]))
        yield from search.probe(search.improving_point(gaps)[None], Kind.IMPROVE)
