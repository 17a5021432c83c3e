"""A solver that always has another point, and takes results that it did not ask for."""

import numpy as np

from remu_dist.records import Array, Context, Evaluation, Kind, Outcome, Request
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.solver import Solver


class EndlessSolver:
    """When the solver is waiting or has finished, the points are samples of the whole box."""

    def __init__(self, problem: Problem) -> None:
        self.pending: dict[int, Request] = {}
        self.evaluations: list[Evaluation] = []
        self.solver = Solver(problem, workers=1)
        self._problem, self._workers = problem, 1
        self._rng = np.random.default_rng(problem.options.seed or 0)

    def expect(self, workers: int) -> None:
        self._workers = workers
        self._restart()

    def next_point(self) -> Request:
        proposal = self.solver.ask() or self.unasked(self._sample(), Kind.SAMPLE)
        self.pending[proposal.id] = proposal
        return proposal

    def unasked(self, x: Array, kind: Kind) -> Request:
        return Request(self.solver.take_id(), x, kind, Context(self._problem.first_radius))

    def take(self, results: list[tuple[Request, Outcome]]) -> None:
        """An unasked point that is the new best starts a new search, with a new radius."""
        solver, has_moved = self.solver, False
        for proposal, outcome in results:
            self.pending.pop(proposal.id, None)
            self.evaluations.append(evaluation := solver.checked(proposal, outcome))
            is_own = proposal.id in solver.running
            if not is_own and evaluation.ok:
                has_moved |= self._is_the_best(evaluation)
            if not (is_own or has_moved):
                solver.review()
            if is_own or has_moved or solver.stop is None:
                solver.tell(evaluation)
        if has_moved:
            self._restart()
        self.solver.review()  # so that `stop` is up to date for whoever reads it

    def _is_the_best(self, evaluation: Evaluation) -> bool:
        incumbent, violation = self.solver.incumbent, self._violation(evaluation)
        if (best := incumbent.evaluation) is None:
            return True
        if not incumbent.is_feasible(best):
            return violation < self._violation(best)
        return not violation and self._problem.objective.value_of(evaluation) < incumbent.value

    def _violation(self, evaluation: Evaluation) -> float:
        assert evaluation.outcome.outputs is not None
        return self._problem.further.violation(evaluation.outcome.outputs)

    def _restart(self) -> None:
        old, self.solver = self.solver, Solver(self._problem, self._workers)
        self.solver.restore(self.evaluations, len(self.evaluations), next_id=old.next_id)
        for proposal in old.running.values():
            self.solver.adopt(proposal)

    def _sample(self) -> Array:
        """An unbounded parameter stays within its scale of the start."""
        space, scale = self._problem.space, self._problem.first_scale
        start, (lower, upper) = space.origin, space.box
        lower = np.where(space.is_boxed, lower, np.maximum(lower, start - scale))
        upper = np.where(space.is_boxed, upper, np.minimum(upper, start + scale))
        return space.to_user(self._rng.uniform(lower, upper))
