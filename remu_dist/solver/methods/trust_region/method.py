"""The default method: first the initial design, then one trust region."""

from typing import Any

import numpy as np

from remu_dist.records import Context, Kind, Request, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.designs import scattered_point
from remu_dist.solver.methods.method import Choice, Method, Randomness
from remu_dist.solver.methods.trust_region import scheduling
from remu_dist.solver.methods.trust_region.initial_design import InitialDesign
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.region import Region
from remu_dist.solver.problem.problem import Problem

OVERDUE = 4  # turnovers of the pool: a hung evaluation must not keep its place in the plan


class TrustRegionMethod(Method):
    layout = "one region, 3"
    most_replayed = 100  # a model remembers little from before that

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self.design = InitialDesign(problem, archive, workers)
        self.region = Region(problem, archive)
        self._latest: Iteration | Stop | None = None  # None when results have come since

    @property
    def iteration(self) -> Iteration | None:
        """If the models are up to date, and the search goes on."""
        return self._latest if isinstance(self._latest, Iteration) else None

    def absorb(self, index: int) -> None:
        self._latest = None
        self.region.absorb(self._archive.evaluations[index].proposal, index)
        if self.design.review():
            self.region.rescale(self.design.scale)

    def review(self, running: list[Request]) -> Stop | None:
        """One refit, however many results have come; none during the initial design."""
        if self._latest is None and self._archive.best is not None and self._may_fit(running):
            self._latest = self.region.iterate()
        return self._latest if isinstance(self._latest, Stop) else None

    def restart(self, radius: float | None) -> None:
        self._latest = None
        self.region.restart(radius)
        self.design.review(needs_axes=not self._has_a_simplex())

    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice:
        problem, state, iteration = self._problem, self.region.state, self.iteration
        if (x := self.design.next_point(running)) is not None:
            return Choice(x, Kind.START, Context(problem.first_radius))
        if iteration is None:
            failures = int(np.isnan(self._archive.values).sum())
            x = scattered_point(problem.space, problem.first_radius * state.scale, failures, rng())
            return Choice(x, Kind.START, Context(problem.first_radius))
        if state.detour.is_jumping and all(each.kind is not Kind.DETOUR for each in running):
            return Choice(np.array(state.detour.targets[0]), Kind.DETOUR, iteration.context)
        workers = max(self._workers, len(running) + 1)
        expected = [each for each in running if identifier - each.id <= OVERDUE * workers]
        return scheduling.next_point(state, iteration, expected, workers, rng)

    def saved(self) -> Any:
        return (region := self.region.saved()) and (region, self.design.saved())

    def restore(self, saved: Any) -> None:
        self.region.restore(saved[0])
        self.design.restore(saved[1])

    def _may_fit(self, running: list[Request]) -> bool:
        design = self.design
        return design.is_finished or (self._has_a_simplex() and design.next_point(running) is None)

    def _has_a_simplex(self) -> bool:
        usable = np.count_nonzero(self._archive.values <= self._archive.ceiling)
        return bool(usable > self._problem.space.dimension)
