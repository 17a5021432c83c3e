"""A solver that always has another point, and takes results that it did not ask for."""

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind, Outcome, Proposal
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale
from remu_dist.solver.solver import Solver


class Supply:
    """When the solver is waiting or has finished, the points are samples of the whole box."""

    def __init__(self, problem: Problem) -> None:
        self.pending: dict[int, Proposal] = {}
        self.evaluations: list[Evaluation] = []
        self.solver = Solver(problem, workers=1)
        self._problem, self._workers = problem, 1
        self._rng = np.random.default_rng(problem.options.seed or 0)

    def expect(self, workers: int) -> None:
        self._workers = workers
        self._restart()

    def next_point(self) -> Proposal:
        proposal = self.solver.ask() or self.unasked(self._sample(), Kind.SAMPLE)
        self.pending[proposal.id] = proposal
        return proposal

    def unasked(self, x: Array, kind: Kind) -> Proposal:
        self.solver.next_id += 1
        return Proposal(self.solver.next_id - 1, x, kind, Basis(self._problem.first_radius))

    def take(self, results: list[tuple[Proposal, Outcome]]) -> None:
        """An unasked point that is the new best starts a new search, with a new radius."""
        solver, has_moved = self.solver, False
        for proposal, outcome in results:
            self.pending.pop(proposal.id, None)
            self.evaluations.append(evaluation := solver.checked(proposal, outcome))
            is_own = proposal.id in solver.running
            has_moved |= not is_own and evaluation.ok and not evaluation.value >= solver.best.value
            if is_own or has_moved or solver.stop is None:
                solver.tell(evaluation)
        if has_moved:
            self._restart()

    def _restart(self) -> None:
        old, self.solver = self.solver, Solver(self._problem, self._workers)
        self.solver.restore(self.evaluations, None, inherited=len(self.evaluations))
        self.solver.next_id = old.next_id
        for proposal in old.running.values():
            self.solver.adopt(proposal)

    def _sample(self) -> Array:
        """An unbounded parameter stays within its scale of the start."""
        space, scale = self._problem.space, first_scale(self._problem)
        start, (lower, upper) = space.origin, space.box
        lower = np.where(space.is_boxed, lower, np.maximum(lower, start - scale))
        upper = np.where(space.is_boxed, upper, np.minimum(upper, start + scale))
        return space.to_user(self._rng.uniform(lower, upper))
