"""After a fit has converged: which probes its error bars still need."""

from collections.abc import Iterable

from remu_dist.records import Context, Evaluation, Kind, Request
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.uncertainty.probes import sensitivity_at
from remu_dist.solver.methods.method import Choice
from remu_dist.solver.problem.problem import Problem


class Probing:
    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self._plan: dict[int, Choice] = {}
        self._planned_for: Evaluation | None = None

    def plan(self, best: Evaluation, running: Iterable[Request]) -> None:
        """The next round, once the last is in."""
        if self._plan or self._planned_for is best or _places_of(running):
            return
        self._planned_for = best
        if found := sensitivity_at(self._problem, best, self._archive.evaluations):
            centre = found.estimate.evaluation.proposal.id
            for place, x in found.wanted.items():
                self._plan[place] = Choice(x, Kind.PROBE, Context(centre_id=centre, probe=place))

    def absorb(self, probe: Request) -> None:
        self._plan.pop(probe.context.probe, None)
        self._planned_for = None

    def wanted(self, running: Iterable[Request]) -> list[Choice]:
        asked = _places_of(running) if self._plan else ()
        return [probe for place, probe in self._plan.items() if place not in asked]


def _places_of(running: Iterable[Request]) -> set[int]:
    return {each.context.probe for each in running if each.kind is Kind.PROBE}
