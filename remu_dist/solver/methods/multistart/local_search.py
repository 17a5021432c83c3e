"""One of several trust regions: the default method, and the evaluations that it has been shown."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from remu_dist.records import Array, Evaluation, Kind, Request, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.method import Choice, Randomness
from remu_dist.solver.methods.trust_region.method import TrustRegionMethod
from remu_dist.solver.problem.problem import Problem

ROUNDS_REMEMBERED = 4  # a search that crawls for three rounds seldom speeds up again


class LocalSearch:
    """Region 0 starts at the user's point, and region r at the evaluation whose id is r − 1."""

    def __init__(self, number: int, problem: Problem, shared: Archive) -> None:
        self.number, self._shared = number, shared
        if (start := shared.index_of(number - 1)) is not None:
            x = shared.evaluations[start].proposal.x
            problem = replace(problem, space=replace(problem.space, start=x))
        self.archive = Archive(
            problem.space, merit.weighed(None) if (merit := shared.merit) else shared.objective
        )
        self.method = TrustRegionMethod(problem, self.archive, workers=1)  # it adapts to more
        self.stop: Stop | None = None
        self.seen: set[int] = set()
        self.borrowed = 0  # how many of those others proposed
        self.awaited: list[float] | None = None  # its next point, if it has nothing running
        self.rounds: list[float] = []  # the centre's value as the latest few ended
        self._round_began = 0, 0  # the run's next id then, and how many results it had
        self._members: list[int] = []  # the indices of its evaluations in the run's archive
        self._checkpoint: Any = None  # how many members there were, and the method's state then
        self._refits: list[int] = []  # how many there were at each refit since

    @property
    def value(self) -> float:
        return self.method.region.state.value

    @property
    def forecast(self) -> float:
        """The value that it is heading for."""
        iteration = self.method.iteration
        return self.value - (iteration.free_step.decrease if iteration else 0.0)

    @property
    def centre(self) -> int | None:
        """Its index in the run's archive. None until a success."""
        own = self.method.region.state.centre
        return None if own is None else self._members[own]

    @property
    def lengths(self) -> Array:
        """The half-axes of the trust region."""
        return self.method.region.state.radius * self.method.region.state.scale

    @property
    def own_results(self) -> int:
        return len(self.archive) - self.borrowed

    @property
    def has_lost_its_fit(self) -> bool:
        """A replay has nothing running, so it may not fit where the first run did."""
        return bool(self._refits) and not self.method.iteration

    @property
    def has_models(self) -> bool:
        return bool(self.method.iteration) or self.method.is_checking

    def choose(self, running: list[Request], rng: Randomness) -> Choice | None:
        """None while it waits for its initial design or its probes: others have better to do."""
        method = self.method
        if running and not self.has_models and method.design.next_point(running) is None:
            return None
        # Ids run through the whole pool, so they cannot tell the region that a point is overdue.
        choice = method.choose(running, identifier=0, rng=rng)
        return choice and choice._replace(context=choice.context._replace(region=self.number))

    def take(self, index: int) -> None:
        """Take in the evaluation that the run's archive holds at `index`, its own or another's."""
        self.method.absorb(self._admit(index))

    def refit(self, running: list[Request]) -> None:
        refits, count = self._refits, len(self.archive)
        if refits and refits[-1] < count >= refits[0] + self.method.snapshot_interval:
            self._checkpoint, self._refits = (count, self.method.saved()), []
        self.stop = self.method.review(running)
        if self.has_models or self.stop:
            self._refits.append(count)

    def skip_known_points(self, running: list[Request]) -> None:
        """On the bounds, two regions can want the very same point."""
        self.awaited = None
        while not running and not self.stop:
            choice = self.method.choose([], 0, partial(np.random.default_rng, 0))
            assert choice is not None, "a region waits only for what is running"
            if (known := self._shared.find(choice.x)) is None or known in self.seen:
                self.awaited = choice.x.tolist()
                break
            self.take(known)
            self.refit(running)

    def count_round(self, identifier: int, next_id: int) -> None:
        """A round is time to act on what it knew, and n + 1 results: a fair chance in any pool."""
        first_id, results = self._round_began
        if identifier >= first_id and self.own_results > results + self.archive.space.dimension:
            self.rounds = [*self.rounds, self.value][-ROUNDS_REMEMBERED:]
            self._round_began = next_id, self.own_results

    def saved(self) -> Any:
        """A checkpoint, and what has happened since."""
        history = self._members, self._checkpoint, self._refits
        return history, (self.rounds, self._round_began, self.awaited)

    def restore(self, saved: Any) -> None:
        members, self._checkpoint, self._refits = saved[0]
        self.rounds, self._round_began, self.awaited = saved[1]
        if self._checkpoint:
            for index in members[: self._checkpoint[0]]:
                self._admit(index)
            self.method.restore(self._checkpoint[1])
        for count in range(len(self.archive), len(members) + 1):
            if count in self._refits:
                self.stop = self.method.review([])
            if count < len(members):
                self.take(members[count])

    def _admit(self, index: int) -> int:
        self._members.append(index)
        self.seen.add(index)
        evaluation = self._shared.evaluations[index]
        if evaluation.proposal.context.region != self.number:
            self.borrowed += 1  # another's step says nothing about this radius
            own = evaluation.proposal
            given = Request(own.id, own.x, Kind.GIVEN, own.context)
            evaluation = Evaluation(given, evaluation.outcome)
        return self.archive.add(evaluation)
