"""A paper algorithm behind ask and tell. Only its batches of first points run side by side."""

from collections.abc import Callable, Sequence

from remu_dist.models.weights import BARYCENTRIC, FROBENIUS
from remu_dist.records import Basis, Evaluation, Kind, Proposal, Stop, key_of
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import scattered_point
from remu_dist.solver.method import Assignment, Randomness, is_among
from remu_dist.solver.paper import algorithm1, algorithm2
from remu_dist.solver.paper.search import Fit, Search, Steps
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale

# The algorithm, its candidates, and whether the norm's ball has the radius in units of `scale`.
PRESETS = {
    "paper": (algorithm2.corrected, (FROBENIUS, BARYCENTRIC), False),
    "paper-simple": (algorithm1.simple, (BARYCENTRIC,), True),
    "paper-full": (algorithm1.full, (BARYCENTRIC,), False),
}


class PaperMethod:
    """A generator cannot be saved, so a run is resumed by replaying all its rows."""

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self.observe: Callable[[Fit], None] | None = None
        self._problem, self._archive = problem, archive
        self._steps: Steps[Stop] | None = None
        self._wanted: list[Assignment] = []
        self._stop: Stop | None = None

    def absorb(self, evaluation: Evaluation, index: int) -> None:
        # A replay on other hardware may round differently and ask for other points. It then begins
        # again from the best one, rather than pay for the whole run twice.
        if evaluation.proposal._key not in (key_of(each.x) for each in self._wanted):
            self._steps, self._wanted, self._stop = None, [], None

    def review(self, running: list[Proposal]) -> Stop | None:
        if self._steps is None and self._archive.best is not None:
            self._steps = self._begin(self._archive.best)
        while self._steps and not self._stop and not self._missing():
            try:
                self._wanted = next(self._steps)
            except StopIteration as end:
                self._stop = end.value
        return self._stop

    def choose(
        self, running: list[Proposal], identifier: int, rng: Randomness
    ) -> Assignment | None:
        if self._steps is not None:
            return next((each for each in self._missing() if not is_among(each.x, running)), None)
        if running:
            return None
        problem, failures = self._problem, len(self._archive)
        lengths = problem.first_radius * first_scale(problem)
        space = problem.space
        x = scattered_point(space, lengths, failures, rng()) if failures else space.start
        return Assignment(x.copy(), Kind.START, Basis(problem.first_radius))

    def snapshot(self) -> None:
        return None

    def skip_ahead(
        self,
        evaluations: Sequence[Evaluation],
        snapshot: bytes | None,
        inherited: int,
        remember: Callable[[Evaluation], object],
    ) -> None:
        for evaluation in evaluations[:inherited]:
            remember(evaluation)

    def _begin(self, centre: int) -> Steps[Stop]:
        options = self._problem.options
        algorithm, candidates, follow = PRESETS[str(options.preset)]
        weights = options.weights or candidates
        return algorithm(
            Search(self._problem, self._archive, centre, weights, follow, self.observe)
        )

    def _missing(self) -> list[Assignment]:
        return [each for each in self._wanted if self._archive.find(each.x) is None]
