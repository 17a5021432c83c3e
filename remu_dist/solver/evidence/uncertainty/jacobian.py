"""The residuals' Jacobian, and how far to trust it: from the models, or from probes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import solve

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.regular import USUAL_ROUGHNESS, Nodes, RegularUpdate
from remu_dist.models.weights import FROBENIUS
from remu_dist.records import Array, Evaluation, Kind
from remu_dist.solver.evidence.frame import FARTHEST, lengths_of
from remu_dist.solver.evidence.uncertainty.covariance import covariance_of
from remu_dist.solver.evidence.uncertainty.estimate import Estimate

ACCURATE, ROUGH = 0.01, 0.3  # relative errors: too small to matter; too large to report
NEAREST = 1e-7  # of a parameter's size: nearer points show only rounding
SLOPE_MARGIN = 2.0  # times its second difference: with less, a slope may be a step of rounding


class Jacobian(NamedTuple):
    matrix: Array
    error: float  # the relative error that it may leave in a standard error


@np.errstate(all="ignore")
def from_the_models(estimate: Estimate, evaluations: Sequence[Evaluation]) -> Jacobian | None:
    """A ReMU fit to the nearest points. Fits to two halves of them show its accuracy."""
    space = estimate.problem.space
    rows = [each for each in evaluations if each.ok and each.proposal.kind is not Kind.PROBE]
    xs = np.array([each.proposal.x for each in rows])
    offsets = (space.to_point(xs) - estimate.point) / estimate.sizes
    distances = lengths_of(offsets)
    (apart,) = np.nonzero((distances > NEAREST) & (distances < FARTHEST))
    nearest = apart[distances[apart].argsort(kind="stable")][: estimate.problem.most_points]
    if len(nearest) < space.dimension:
        return None

    def jacobian_from(chosen: Sequence[int]) -> Array:
        radius = distances[chosen[min(2 * space.dimension, len(chosen)) - 1]]
        points = np.pad(offsets[chosen] / radius, ((1, 0), (0, 0))).clip(-FARTHEST, FARTHEST)
        update = RegularUpdate(Nodes(points, np.eye(space.dimension)), FROBENIUS, USUAL_ROUGHNESS)
        # The fit is linear in the data, so one small solve serves any number of residuals.
        blank = Polynomials.flat(np.zeros(len(points)), space.dimension)
        weights = update.apply(blank, np.eye(len(points))).gradient[1:] / radius / estimate.sizes
        changes = np.array([estimate.change_at(rows[at]) for at in chosen])
        jacobian: Array = changes.T @ weights[:, estimate.inner]
        return np.nan_to_num(jacobian, posinf=0, neginf=0)

    jacobian, halves = jacobian_from(list(nearest)), (list(nearest[::2]), list(nearest[1::2]))
    if len(halves[1]) < space.dimension:
        return Jacobian(jacobian, np.inf)
    whole = covariance_of(estimate, jacobian)
    parts = (covariance_of(estimate, jacobian_from(half)) for half in halves)
    # Points that lie in a plane would leave a parameter undetermined, whatever the data say.
    is_complete = not whole.undetermined.any() and not estimate.is_noisy
    error = 2 * max(map(whole.differs_from, parts))
    return Jacobian(jacobian, error if is_complete else max(error, ROUGH))


@np.errstate(all="ignore")
def from_probes(estimate: Estimate, probes: Sequence[Evaluation], is_last: bool) -> Jacobian | None:
    """From two probes on each of n lines. None if they leave a line unmeasured."""
    lines, firsts, seconds, middles, unit = [], [], [], [], estimate.longest
    for pair in zip(probes[::2], probes[1::2], strict=True):
        if not (good := [each for each in pair if each.ok]):
            return None
        line, other = (estimate.offset_of(each.proposal.x) for each in (good[0], good[-1]))
        place = (other / unit) @ (line / unit) / np.sum((line / unit) ** 2)
        first, second = estimate.change_at(good[0]), estimate.change_at(good[-1]) / place
        lines.append(line)
        firsts.append(first)
        seconds.append(second)
        middles.append((second - place * first) / (1 - place) if len(good) == 2 else first)
    if not np.isfinite(middles).all() or np.linalg.matrix_rank(lines / unit) < len(lines):
        return None
    curvatures = np.subtract(firsts, middles)
    if is_last:
        middles, noise_ratio = _without_noise(np.array(middles), curvatures)
    jacobian, *one_sided = solve(lines, [middles, firsts, seconds]).mT.astype(float)
    if is_last:  # an idle parameter's noise would seem to tie it to the others
        noise = lengths_of(curvatures).min() * np.sqrt(len(lines) / len(jacobian))
        jacobian[:, lengths_of(jacobian.T) * np.abs(lines).max(axis=0) < noise] = 0
    if not all(each.ok for each in probes):
        return Jacobian(jacobian, ROUGH)
    if is_last:
        return Jacobian(jacobian, noise_ratio**2 / 2)
    # Curvature moves the two one-sided results opposite ways, and noise lowers them both.
    central, *sides = (covariance_of(estimate, each) for each in (jacobian, *one_sided))
    error = max(central.differs_from(*sides) / 2, max(map(central.differs_from, sides)) ** 2 / 2)
    return Jacobian(jacobian, error)


def _without_noise(slopes: Array, curvatures: Array) -> tuple[list[Array], float]:
    """What a line adds to the others may be only noise, which would pass for information.

    Also gives the largest ratio of second difference to slope among the lines that are clear.
    """
    duals = np.linalg.pinv(slopes, rcond=1e-13).T.astype(float)  # at right angles to the others
    ratios = lengths_of(curvatures - (curvatures @ duals.T) @ slopes) * lengths_of(duals)
    asymmetry = np.abs(np.vecdot(curvatures, duals))  # 1 if one side alone crosses a rounding step
    clear = np.maximum(ratios, asymmetry) < 1 / SLOPE_MARGIN
    projections = slopes @ np.linalg.pinv(slopes[clear]) @ slopes[clear]
    return list(np.where(clear[:, None], slopes, projections)), float(ratios[clear].max(initial=0))
