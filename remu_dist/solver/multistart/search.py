"""One of several trust regions: a default method, and the evaluations that it has been shown."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from remu_dist.records import Array, Evaluation, Kind, Proposal, Stop
from remu_dist.solver.archive import Archive
from remu_dist.solver.default.method import DefaultMethod
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.method import Assignment, Randomness
from remu_dist.solver.problem import Problem

CHECKPOINT_INTERVAL = 25  # results
ROUNDS_REMEMBERED = 4


@dataclass
class Trail:
    """Enough to bring a new search to the same state: a checkpoint, and what happened since."""

    members: list[int] = field(default_factory=list)  # indices in the run's archive
    borrowed: int = 0  # how many of them others proposed
    checkpoint: bytes | None = None
    looks: list[int] = field(default_factory=list)  # how many members there were at each refit
    rounds: list[float] = field(default_factory=list)  # the centre's value as the latest few ended
    round_began: tuple[int, int] = (0, 0)  # the run's next id then, and how many results it had
    wish: list[float] | None = None  # its next point, if it has nothing running


class Search:
    """Region 0 starts at the user's point, and region r at the evaluation whose id is r − 1."""

    def __init__(self, number: int, problem: Problem, shared: Archive) -> None:
        self.number, self.trail, self._shared = number, Trail(), shared
        if (start := shared.index_of(number - 1)) is not None:
            x = shared.evaluations[start].proposal.x
            problem = replace(problem, space=replace(problem.space, start=x))
        self.problem = problem
        self.archive = Archive(problem)
        self.method = DefaultMethod(problem, self.archive, workers=1)  # it adapts to more
        self.stop: Stop | None = None
        self.seen: set[int] = set()
        self._waiting_at = (0, 0)  # with that many results in, and that many running

    @property
    def outlook(self) -> Outlook | None:
        return self.method.outlook

    @property
    def value(self) -> float:
        return self.method.region.state.centre_value

    @property
    def forecast(self) -> float:
        """The value that it is heading for."""
        return self.value - (outlook.free_step.decrease if (outlook := self.outlook) else 0.0)

    @property
    def centre(self) -> int | None:
        """Its index in the run's archive. None until a success."""
        own = self.method.region.state.centre
        return None if own is None else self.trail.members[own]

    @property
    def lengths(self) -> Array:
        """The half-axes of the trust region."""
        return self.method.region.state.radius * self.method.region.scale

    @property
    def own_results(self) -> int:
        return len(self.trail.members) - self.trail.borrowed

    def take(self, index: int) -> None:
        """Take in the evaluation that the run's archive holds at `index`, its own or another's."""
        evaluation = self._admitted(index)
        self.method.absorb(evaluation, self.archive.add(evaluation))

    def _admitted(self, index: int) -> Evaluation:
        self.trail.members.append(index)
        self.seen.add(index)
        evaluation = self._shared.evaluations[index]
        if evaluation.proposal._basis.region == self.number:
            return evaluation
        self.trail.borrowed += 1  # another's step says nothing about this radius
        return replace(evaluation, proposal=replace(evaluation.proposal, kind=Kind.GIVEN))

    def look(self, running: list[Proposal]) -> None:
        trail, count = self.trail, len(self.archive)
        if (
            trail.looks
            and count >= trail.looks[0] + CHECKPOINT_INTERVAL
            and count > trail.looks[-1]
        ):
            trail.checkpoint, trail.looks = self.method.snapshot(), []
        self.stop = self.method.review(running)
        if self.outlook or self.stop:
            trail.looks.append(count)

    def count_round(self, identifier: int, next_id: int) -> None:
        """A round is time to act on what it knew, and n + 1 results: a fair chance in any pool."""
        trail, (first_id, results) = self.trail, self.trail.round_began
        if identifier >= first_id and self.own_results > results + self.problem.space.dimension:
            trail.rounds = [*trail.rounds, self.value][-ROUNDS_REMEMBERED:]
            trail.round_began = next_id, self.own_results

    def choose(self, running: list[Proposal], rng: Randomness) -> Assignment | None:
        """None while it waits for its first points, since other regions have better to do."""
        if running and not self.outlook:
            state = len(self.archive), len(running)
            if state == self._waiting_at or self.method.opening.owed(running) is None:
                self._waiting_at = state
                return None
        # Ids run through the whole pool, so they cannot tell the region that a point is overdue.
        x, kind, basis = self.method.choose(running, identifier=0, rng=rng)
        return Assignment(x, kind, basis._replace(region=self.number))

    def next_point(self) -> Array:
        """What it would ask for with nothing running."""
        return self.method.choose([], 0, partial(np.random.default_rng, 0)).x

    def retrace(self, trail: Trail) -> None:
        if trail.checkpoint:
            rows = [self._shared.evaluations[index] for index in trail.members]
            indices = iter(trail.members)
            self.method.skip_ahead(
                rows, trail.checkpoint, 0, lambda _: self.archive.add(self._admitted(next(indices)))
            )
        for count in range(len(self.archive), len(trail.members) + 1):
            if count in trail.looks:
                self.stop = self.method.review([])
            if count < len(trail.members):
                self.take(trail.members[count])
        self.trail = trail
