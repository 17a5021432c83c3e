"""A paper algorithm behind ask and tell. Only its batches of first points run side by side."""

from collections.abc import Callable

from remu_dist.models.weights import BARYCENTRIC, FROBENIUS
from remu_dist.records import Context, Kind, Request, Stop, key_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.designs import scattered_point
from remu_dist.solver.methods.method import Choice, Method, Randomness, is_among
from remu_dist.solver.methods.paper import algorithm1, algorithm2
from remu_dist.solver.methods.paper.region import PaperRegion, Steps, Update
from remu_dist.solver.problem.problem import Problem

Observer = Callable[[Update], None]
# The algorithm, its candidates, and whether the norm's ball has the radius in units of `scale`.
ALGORITHMS = {
    "paper": (algorithm2.corrected, (FROBENIUS, BARYCENTRIC), False),
    "paper-simple": (algorithm1.simple, (BARYCENTRIC,), True),
    "paper-full": (algorithm1.full, (BARYCENTRIC,), False),
}


class PaperMethod(Method):
    """A generator cannot be saved, so a run is resumed by replaying all its rows."""

    def __init__(self, problem: Problem, archive: Archive, observe: Observer | None) -> None:
        self._problem, self._archive, self._observe = problem, archive, observe
        self.restart(None)

    def restart(self, radius: float | None) -> None:
        self._steps: Steps[Stop] | None = None
        self._wanted: list[Choice] = []
        self._stop: Stop | None = None

    def absorb(self, index: int) -> None:
        # A replay on other hardware may round differently and ask for other points. It then begins
        # again from the best one, rather than pay for the whole run twice.
        if self._archive.evaluations[index].proposal.key not in (key_of(c.x) for c in self._wanted):
            self.restart(None)

    def review(self, running: list[Request]) -> Stop | None:
        if self._steps is None and self._archive.best is not None:
            self._steps = self._begin(self._archive.best)
        while self._steps and not self._stop and not self._missing():
            try:
                self._wanted = next(self._steps)
            except StopIteration as end:
                self._stop = end.value
        return self._stop

    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice | None:
        if self._steps is not None:
            return next((each for each in self._missing() if not is_among(each.x, running)), None)
        if running:
            return None
        problem, space, failures = self._problem, self._problem.space, len(self._archive)
        lengths = problem.first_radius * problem.first_scale
        x = scattered_point(space, lengths, failures, rng()) if failures else space.start
        return Choice(x.copy(), Kind.START, Context(problem.first_radius))

    def _begin(self, centre: int) -> Steps[Stop]:
        problem, options = self._problem, self._problem.options
        algorithm, candidates, follow = ALGORITHMS[str(options.preset)]
        weights = options.weights or candidates
        return algorithm(
            PaperRegion(problem, self._archive, centre, weights, follow, self._observe)
        )

    def _missing(self) -> list[Choice]:
        return [each for each in self._wanted if self._archive.find(each.x) is None]
