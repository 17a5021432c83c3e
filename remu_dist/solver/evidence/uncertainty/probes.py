"""The few evaluations that pin the Jacobian down, where the search's own points do not.

The first round is two on each axis. If that is not accurate, a second lies along the principal axes
of the first's covariance, so that the weakest combinations of parameters get the longest steps.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Evaluation, Kind
from remu_dist.solver.evidence.uncertainty.estimate import Estimate
from remu_dist.solver.evidence.uncertainty.jacobian import (
    ACCURATE,
    Jacobian,
    from_probes,
    from_the_models,
)
from remu_dist.solver.problem.problem import Problem


class Sensitivity(NamedTuple):
    estimate: Estimate
    jacobian: Jacobian | None
    wanted: dict[int, Array]  # the probes that would improve on it, by their place in the plan


def sensitivity_at(
    problem: Problem, best: Evaluation, evaluations: Sequence[Evaluation]
) -> Sensitivity | None:
    """None for an objective that has no error bars."""
    if (likelihood := problem.objective.given(best.outcome.outputs).likelihood) is None:
        return None
    estimate, done = _probed(Estimate(problem, likelihood, best), evaluations)
    count = 2 * int(estimate.inner.sum())
    if not count:
        return Sensitivity(estimate, Jacobian(np.empty((len(estimate.residuals), 0)), 0.0), {})
    first, second = ([done[at] for at in range(k, k + count) if at in done] for k in (0, count))
    if len(first) == count and (jacobian := from_probes(estimate, first, is_last=False)):
        if len(second) == count:
            return Sensitivity(
                estimate, from_probes(estimate, second, is_last=True) or jacobian, {}
            )
        if jacobian.error <= ACCURATE:
            return Sensitivity(estimate, jacobian, {})
        lines = _principal_axes(estimate, jacobian.matrix)
        return Sensitivity(estimate, jacobian, _plan(estimate, lines, count, done))
    jacobian = from_the_models(estimate, evaluations)
    has_freedom = likelihood.absolute_sigma or 2 * len(estimate.residuals) > count
    if (jacobian and jacobian.error <= ACCURATE and not done) or not has_freedom:
        return Sensitivity(estimate, jacobian, {})
    steps = estimate.steps(jacobian.matrix) if jacobian else estimate.longest / 10
    return Sensitivity(estimate, jacobian, _plan(estimate, np.diag(steps), 0, done))


def _probed(
    best: Estimate, evaluations: Sequence[Evaluation]
) -> tuple[Estimate, dict[int, Evaluation]]:
    """The latest estimate whose probes reach as far as `best`, which may be one of them."""
    probes, rows = defaultdict(list), {each.proposal.id: each for each in evaluations}
    for each in evaluations:
        if each.proposal.kind is Kind.PROBE and (centre := each.proposal.context.centre_id) in rows:
            probes[rows[centre]].append(each)
    for row, own in reversed(probes.items()):
        reach = np.abs([each.proposal.x - row.proposal.x for each in own]).max(axis=0)
        if (np.abs(best.evaluation.proposal.x - row.proposal.x) <= reach).all():
            return replace(best, evaluation=row), {e.proposal.context.probe: e for e in own}
    return best, {}


def _principal_axes(estimate: Estimate, jacobian: Array) -> Array:
    steps = estimate.steps(jacobian)
    _, singular, right = np.linalg.svd(jacobian * steps, full_matrices=len(jacobian) < len(steps))
    axes, effects = right * steps, np.pad(singular, (0, len(steps) - len(singular)))
    with np.errstate(all="ignore"):
        lengths = np.fmin(estimate.signal / effects, (estimate.longest / np.abs(axes)).min(axis=1))
    stretched: Array = axes * np.maximum(lengths, 1)[:, None]
    return stretched


def _plan(
    estimate: Estimate, lines: Array, first: int, done: dict[int, Evaluation]
) -> dict[int, Array]:
    space = estimate.problem.space
    directions = np.zeros((len(lines), space.dimension))
    directions[:, estimate.inner] = lines
    offsets = (share * each for each in directions for share in _two_places(estimate, each))
    places = enumerate(offsets, first)
    return {at: space.to_user(estimate.point + offset) for at, offset in places if at not in done}


def _two_places(estimate: Estimate, direction: Array) -> tuple[float, float]:
    """Either side, or both on the side with room."""
    moves = direction != 0
    bounds = (np.array(estimate.problem.space.box) - estimate.point)[:, moves] / direction[moves]
    ahead, behind = bounds.max(axis=0).min(), -bounds.min(axis=0).max()
    if min(ahead, behind) >= 1:
        return 1.0, -1.0
    far = min(1.0, ahead) if ahead > behind else -min(1.0, behind)
    return far, far / 2
