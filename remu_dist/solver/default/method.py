"""The default method: first the opening, then one trust region."""

from collections.abc import Callable, Sequence

import numpy as np

from remu_dist.records import Basis, Evaluation, Kind, Proposal, Stop
from remu_dist.solver.archive import Archive
from remu_dist.solver.default import snapshot as snapshots
from remu_dist.solver.default.assignment import assign
from remu_dist.solver.default.opening import Opening
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.default.region import Region
from remu_dist.solver.default.survey import Survey
from remu_dist.solver.frame import scattered_point
from remu_dist.solver.method import Assignment, Randomness
from remu_dist.solver.problem import Problem
from remu_dist.solver.saved import unpacked

OVERDUE = 4  # times that the pool has turned over
MOST_REPLAYED = 100  # evaluations, on resuming with no snapshot


class DefaultMethod:
    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self.opening = Opening(problem, archive, workers)
        self.region = Region(problem, archive)
        self._survey = Survey(problem, archive, self.region)
        self._sight: Outlook | Stop | None = None  # None when results have come since the last fit

    @property
    def outlook(self) -> Outlook | None:
        """What the models offer, if they are up to date and the search goes on."""
        return self._sight if isinstance(self._sight, Outlook) else None

    def absorb(self, evaluation: Evaluation, index: int) -> None:
        self._sight = None
        self.region.absorb(evaluation, index)
        if self.opening.review():
            self.region.scale = self.opening.scale
            self.region.state.radius = self._problem.first_radius

    def review(self, running: list[Proposal]) -> Stop | None:
        """One refit, however many results have come; none while the opening is under way."""
        if self._sight is None and self._archive.best is not None and self._may_fit(running):
            self._sight = self._survey.look()
        return self._sight if isinstance(self._sight, Stop) else None

    def _may_fit(self, running: list[Proposal]) -> bool:
        opening = self.opening
        return opening.finished or (self._has_a_simplex() and opening.owed(running) is None)

    def _has_a_simplex(self) -> bool:
        return bool(self._archive.usable.sum() > self._problem.space.dimension)

    def choose(self, running: list[Proposal], identifier: int, rng: Randomness) -> Assignment:
        region, problem, outlook = self.region, self._problem, self.outlook
        first_basis = Basis(problem.first_radius)
        if (x := self.opening.owed(running)) is not None:
            return Assignment(x, Kind.START, first_basis)
        if outlook is None:
            failures = int(np.isnan(self._archive.values).sum())
            x = scattered_point(problem.space, problem.first_radius * region.scale, failures, rng())
            return Assignment(x, Kind.START, first_basis)
        landing = region.detour.next_landing
        if landing is not None and all(proposal.kind is not Kind.DETOUR for proposal in running):
            return Assignment(landing, Kind.DETOUR, outlook.basis)
        workers = max(self._workers, len(running) + 1)
        # A hung evaluation must not keep its place in the plan for ever.
        expected = [each for each in running if identifier - each.id <= OVERDUE * workers]
        return assign(outlook, expected, workers, region.state.need, region.noise.wants_repeat, rng)

    def snapshot(self) -> bytes | None:
        return snapshots.dump(self.region, self.opening, len(self._archive))

    def skip_ahead(
        self,
        evaluations: Sequence[Evaluation],
        snapshot: bytes | None,
        inherited: int,
        remember: Callable[[Evaluation], object],
    ) -> None:
        """To the snapshot; or, without one, to a fresh region round the best of the older rows."""
        saved = unpacked(snapshot, snapshots.LAYOUT, len(evaluations))
        skipped = saved.follows if saved else max(inherited, len(evaluations) - MOST_REPLAYED)
        for evaluation in evaluations[:skipped]:
            remember(evaluation)
        if saved:
            snapshots.restore(saved, self.region, self.opening)
            return
        self.region.return_to_best()
        self.opening.probes = not self._has_a_simplex()
        self.opening.review()
        if skipped > inherited:
            self.region.state.radius = evaluations[skipped].proposal._basis.radius
