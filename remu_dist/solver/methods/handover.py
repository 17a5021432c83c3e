"""Sweeps for as long as they get on, and then quadratic models, where there is room for both.

The models cost tens of times as much of our own time. But they average noise and follow a wall of
failures, which sweeps cannot.
"""

from typing import Any

from remu_dist.records import Request, Status, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.sweep.sweep import has_left_sweeps
from remu_dist.solver.methods.method import Choice, Method, Randomness
from remu_dist.solver.methods.sweeping.method import SweepingMethod
from remu_dist.solver.methods.trust_region.method import TrustRegionMethod
from remu_dist.solver.problem.problem import Problem


class HandoverMethod(Method):
    layout = TrustRegionMethod.layout  # sweeps save nothing
    most_replayed = SweepingMethod.most_replayed

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self._method: Method = SweepingMethod(problem, archive, workers)

    # Commands

    def absorb(self, index: int) -> None:
        self._method.absorb(index)

    def review(self, running: list[Request]) -> Stop | None:
        stop, is_sweeping = self._method.review(running), isinstance(self._method, SweepingMethod)
        if not (is_sweeping and stop and stop.status is Status.UNCONFIRMED):
            return stop
        if running:  # the models would misjudge a step that was not theirs
            return None
        self._hand_over()
        self._method.restart(None)
        return self._method.review(running)

    def restart(self, radius: float | None) -> None:
        if has_left_sweeps(self._archive.evaluations):
            self._hand_over()
        self._method.restart(radius)

    def restore(self, saved: Any) -> None:
        self._hand_over()
        self._method.restore(saved)

    def _hand_over(self) -> None:
        self._method = TrustRegionMethod(self._problem, self._archive, self._workers)

    # Queries

    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice | None:
        return self._method.choose(running, identifier, rng)

    def saved(self) -> Any:
        return self._method.saved()
