"""The residuals' Jacobian at a site, and how far to trust it: from the models, or from probes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import solve

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.regular import RegularUpdate, Sites
from remu_dist.models.weights import FROBENIUS
from remu_dist.records import Array, Evaluation, Kind
from remu_dist.solver.frame import FAR, lengths_of
from remu_dist.solver.uncertainty.covariance import spread_of
from remu_dist.solver.uncertainty.site import Site

ACCURATE, ROUGH = 0.01, 0.3  # relative doubts about a standard error
NEAREST = 1e-7  # of a parameter's size: nearer points show only rounding
ROUGHNESS = 1e-2
CLEAR = 2.0  # times its own bend, by which a slope must stand out


class Slopes(NamedTuple):
    jacobian: Array
    doubt: float


@np.errstate(all="ignore")
def from_the_models(site: Site, evaluations: Sequence[Evaluation]) -> Slopes | None:
    """A ReMU fit to the nearest points. Fits to two halves of them show its accuracy."""
    space = site.problem.space
    rows = [each for each in evaluations if each.ok and each.proposal.kind is not Kind.PROBE]
    xs = np.array([each.proposal.x for each in rows])
    offsets = (space.to_point(xs) - site.point) / site.sizes
    distances = lengths_of(offsets)
    (apart,) = np.nonzero((distances > NEAREST) & (distances < FAR))
    nearest = apart[distances[apart].argsort(kind="stable")][: site.problem.most_points]
    if len(nearest) < space.dimension:
        return None

    def jacobian_from(chosen: Sequence[int]) -> Array:
        radius = distances[chosen[min(2 * space.dimension, len(chosen)) - 1]]
        points = np.vstack([np.zeros(space.dimension), offsets[chosen] / radius]).clip(-FAR, FAR)
        update = RegularUpdate(Sites(points, np.eye(space.dimension)), FROBENIUS, ROUGHNESS)
        # The fit is linear in the data, so one small solve serves any number of residuals.
        blank = Polynomials.flat(np.zeros(len(points)), space.dimension)
        weights = update.apply(blank, np.eye(len(points))).gradient[1:] / radius / site.sizes
        changes = np.array([site.change_at(rows[at]) for at in chosen])
        jacobian: Array = changes.T @ weights[:, site.inner]
        return np.nan_to_num(jacobian, posinf=0, neginf=0)

    jacobian, halves = jacobian_from(list(nearest)), (list(nearest[::2]), list(nearest[1::2]))
    if len(halves[1]) < space.dimension:
        return Slopes(jacobian, np.inf)
    whole, *parts = (spread_of(site, each) for each in (jacobian, *map(jacobian_from, halves)))
    # Points that lie in a plane would leave a parameter undetermined, whatever the data say.
    is_complete = not whole.undetermined.any() and not site.is_noisy
    doubt = 2 * max(map(whole.differs_from, parts))
    return Slopes(jacobian, doubt if is_complete else max(doubt, ROUGH))


@np.errstate(all="ignore")
def from_probes(site: Site, probes: Sequence[Evaluation], is_last: bool) -> Slopes | None:
    """From two probes on each of n lines through the site. None if they leave a line unmeasured."""
    lines, firsts, seconds, middles = [], [], [], []
    for pair in zip(probes[::2], probes[1::2], strict=True):
        if not (good := [each for each in pair if each.ok]):
            return None
        line, other = (site.offset_of(each.proposal.x) for each in (good[0], good[-1]))
        place = (other / site.longest) @ (line / site.longest) / np.sum((line / site.longest) ** 2)
        first, second = site.change_at(good[0]), site.change_at(good[-1]) / place
        lines.append(line)
        firsts.append(first)
        seconds.append(second)
        middles.append((second - place * first) / (1 - place) if len(good) == 2 else first)
    if not np.isfinite(middles).all() or np.linalg.matrix_rank(lines / site.longest) < len(lines):
        return None
    if is_last:
        middles, blur = _without_the_unclear(np.array(middles), np.subtract(firsts, middles))
    jacobian, *one_sided = (
        solve(lines, each).T.astype(float) for each in (middles, firsts, seconds)
    )
    if not all(each.ok for each in probes):
        return Slopes(jacobian, ROUGH)
    if is_last:
        return Slopes(jacobian, blur**2 / 2)
    # Curvature moves the two one-sided results opposite ways, and noise lowers them both.
    central, *sides = (spread_of(site, each) for each in (jacobian, *one_sided))
    doubt = max(central.differs_from(*sides) / 2, max(map(central.differs_from, sides)) ** 2 / 2)
    return Slopes(jacobian, doubt)


def _without_the_unclear(slopes: Array, bends: Array) -> tuple[list[Array], float]:
    """What a line adds to the others may be only noise, which would pass for information.

    Also gives the largest ratio of bend to slope among the lines that are clear.
    """
    duals = np.linalg.pinv(slopes, rcond=1e-13).T.astype(float)  # at right angles to the others
    blurs = lengths_of(bends - (bends @ duals.T) @ slopes) * lengths_of(duals)
    lopsided = np.abs((bends * duals).sum(axis=1))  # 1 if only one side crosses a step of rounding
    clear = np.maximum(blurs, lopsided) < 1 / CLEAR
    shadows = slopes @ np.linalg.pinv(slopes[clear]) @ slopes[clear]
    return list(np.where(clear[:, None], slopes, shadows)), float(blurs[clear].max(initial=0))
