"""The few evaluations that pin the Jacobian down, where the search's own points do not.

The first round is two on each axis. If that leaves doubt, a second lies along the principal axes of
the first's covariance, so that the weakest combinations of parameters get the longest steps.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.method import Assignment
from remu_dist.solver.problem import Problem
from remu_dist.solver.uncertainty.covariance import is_absolute
from remu_dist.solver.uncertainty.site import Site
from remu_dist.solver.uncertainty.slopes import ACCURATE, Slopes, from_probes, from_the_models


class Findings(NamedTuple):
    site: Site
    slopes: Slopes | None
    wanted: list[Assignment]  # the probes that would improve on them


def findings_at(problem: Problem, best: Evaluation, evaluations: Sequence[Evaluation]) -> Findings:
    site, done = _probed_site(problem, best, evaluations)
    count = 2 * int(site.inner.sum())
    if not count:
        return Findings(site, Slopes(np.empty((len(site.residuals), 0)), 0.0), [])
    first, second = ([done[at] for at in range(k, k + count) if at in done] for k in (0, count))
    if len(first) == count and (slopes := from_probes(site, first, is_last=False)):
        if len(second) == count:
            return Findings(site, from_probes(site, second, is_last=True) or slopes, [])
        if slopes.doubt <= ACCURATE:
            return Findings(site, slopes, [])
        lines = _principal_axes(site, slopes.jacobian)
        return Findings(site, slopes, _plan(site, lines, count, done))
    slopes = from_the_models(site, evaluations)
    has_freedom = is_absolute(site) or 2 * len(site.residuals) > count
    if (slopes and slopes.doubt <= ACCURATE and not done) or not has_freedom:
        return Findings(site, slopes, [])
    steps = site.steps(slopes.jacobian) if slopes else site.longest / 10
    return Findings(site, slopes, _plan(site, np.diag(steps), 0, done))


def _probed_site(
    problem: Problem, best: Evaluation, evaluations: Sequence[Evaluation]
) -> tuple[Site, dict[int, Evaluation]]:
    """The latest site whose probes reach as far as `best`, which may be one of them."""
    probes, rows = defaultdict(list), {each.proposal.id: each for each in evaluations}
    for each in evaluations:
        if each.proposal.kind is Kind.PROBE and (centre := each.proposal._basis.centre_id) in rows:
            probes[rows[centre]].append(each)
    for site, own in reversed(probes.items()):
        reach = np.abs([each.proposal.x - site.proposal.x for each in own]).max(axis=0)
        is_near = np.abs(best.proposal.x - site.proposal.x) <= reach
        if is_near.all():
            return Site(problem, site), {each.proposal._basis.probe: each for each in own}
    return Site(problem, best), {}


def _principal_axes(site: Site, jacobian: Array) -> Array:
    steps = site.steps(jacobian)
    _, singular, right = np.linalg.svd(jacobian * steps, full_matrices=len(jacobian) < len(steps))
    axes, effects = right * steps, np.pad(singular, (0, len(steps) - len(singular)))
    with np.errstate(all="ignore"):
        lengths = np.fmin(site.signal / effects, (site.longest / np.abs(axes)).min(axis=1))
    stretched: Array = axes * np.maximum(lengths, 1)[:, None]
    return stretched


def _plan(
    site: Site, lines: Iterable[Array], first: int, done: dict[int, Evaluation]
) -> list[Assignment]:
    space, plan = site.problem.space, list[Assignment]()
    for line in lines:
        direction = np.zeros(space.dimension)
        direction[site.inner] = line
        for share in _two_places(site, direction):
            basis = Basis(0.0, centre_id=site.evaluation.proposal.id, probe=first + len(plan))
            plan.append(
                Assignment(space.to_user(site.point + share * direction), Kind.PROBE, basis)
            )
    return [each for each in plan if each.basis.probe not in done]


def _two_places(site: Site, direction: Array) -> tuple[float, float]:
    """Either side, or both on the side with room."""
    moves = direction != 0
    walls = (np.array(site.problem.space.box) - site.point)[:, moves] / direction[moves]
    ahead, behind = walls.max(axis=0).min(), -walls.min(axis=0).max()
    if min(ahead, behind) >= 1:
        return 1.0, -1.0
    far = min(1.0, ahead) if ahead > behind else -min(1.0, behind)
    return far, far / 2


class Probing:
    """The solver's side: which probes are still to be asked for."""

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self._plan: list[Assignment] = []
        self._planned_for: int | None = None

    def wanted(self, best: Evaluation, running: Iterable[Proposal]) -> list[Assignment]:
        asked = {each._basis.probe for each in running if each.kind is Kind.PROBE}
        if not self._plan and not asked and self._planned_for != best.proposal.id:
            self._plan = findings_at(self._problem, best, self._archive.evaluations).wanted
            self._planned_for = best.proposal.id
        return [each for each in self._plan if each.basis.probe not in asked]

    def absorb(self, probe: Proposal) -> None:
        self._plan = [each for each in self._plan if each.basis.probe != probe._basis.probe]
        self._planned_for = None
