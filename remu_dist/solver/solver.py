"""The asynchronous ask/tell loop: ids, the budget, and which part of the method speaks next."""

from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import ThreadpoolController

from remu_dist.records import (
    Array,
    Basis,
    Evaluation,
    Kind,
    Objective,
    Outcome,
    Proposal,
    Status,
    Verdict,
)
from remu_dist.solver import stopping
from remu_dist.solver.archive import Archive
from remu_dist.solver.assignment import Assignment, assign
from remu_dist.solver.opening import Opening, scattered_point
from remu_dist.solver.outlook import Outlook
from remu_dist.solver.problem import Problem
from remu_dist.solver.region import Region
from remu_dist.solver.stopping import Stop

ATTEMPTS_AT_A_NEW_POINT = 5
OVERDUE = 4  # times that the pool has turned over

# The matrices are small: threads would slow them, and make the run depend on the machine.
_one_thread = partial(ThreadpoolController().limit, limits=1, user_api="blas")


class Solver:
    """Only `tell` changes what the solver knows, and randomness is drawn from the seed and the id.

    So telling a new solver the recorded results, in order, brings it to the same state.
    """

    def __init__(self, problem: Problem, workers: int) -> None:
        self.problem = problem
        self.workers = workers
        self.archive = Archive(problem.objective, problem.space)
        self.opening = Opening(problem, self.archive, workers)
        self.region = Region(problem, self.archive)
        self.running: dict[int, Proposal] = {}
        self.next_id = 0
        self.spent = 0
        self.best: Evaluation | None = None
        self._failures: list[Evaluation] = []  # the latest, in a row
        self._sight: Outlook | Stop | None = None  # None when results have come since the last fit

    @property
    def stop(self) -> Stop | None:
        """Why no more points will be proposed, unless a running evaluation changes the picture."""
        any_success, sight = self.best is not None, self.look()
        # An outage also collapses the region, and must not pass for the end of the search.
        patient = any_success and not isinstance(sight, Stop)
        if len(self._failures) >= stopping.failure_limit(self.problem.space.dimension, patient):
            return self._failure_stop()
        if isinstance(sight, Stop):
            return sight
        if self.spent + len(self.running) < self.problem.budget:
            return None
        if self._failures and not any_success and not self.running:
            return self._failure_stop()
        return Stop(
            Status.MAX_EVALS, f"Stopped at the budget of {self.problem.budget} evaluations."
        )

    @property
    def done(self) -> bool:
        return not self.running and self.stop is not None

    def ask(self) -> Proposal | None:
        if self.stop is not None:
            return None
        rng = np.random.default_rng([self.problem.options.seed or 0, self.next_id])
        running = list(self.running.values())
        for _ in range(ATTEMPTS_AT_A_NEW_POINT):
            with _one_thread():
                x, kind, basis = self._choose(running, rng)
            repeats = self.archive.find(x) is not None or any((x == p.x).all() for p in running)
            if not repeats:
                break
        if repeats and running:  # floating point has no room left; wait for news
            return None
        proposal = Proposal(self.next_id, x, kind, basis)
        self.adopt(proposal)
        return proposal

    def adopt(self, proposal: Proposal) -> None:
        """Count a proposal as running."""
        self.running[proposal.id] = proposal
        self.next_id = max(self.next_id, proposal.id + 1)

    def checked(self, proposal: Proposal, outcome: Outcome) -> Evaluation:
        """The row to record and then tell. Outputs that the models cannot use make it a failure."""
        if outcome.outputs is None:
            return Evaluation(proposal, outcome, np.nan)
        if fault := self._fault_in(outcome.outputs):
            failure = replace(outcome, verdict=Verdict.FAILED, outputs=None, error=fault)
            return Evaluation(proposal, failure, np.nan)
        return Evaluation(proposal, outcome, self.problem.objective.of(outcome.outputs))

    def tell(self, evaluation: Evaluation) -> None:
        index = self.remember(evaluation)
        self.region.absorb(evaluation, index)
        if self.opening.review():
            self.region.scale = self.opening.scale
            self.region.state.radius = self.problem.first_radius

    def remember(self, evaluation: Evaluation) -> int:
        """The part of `tell` that only keeps the record."""
        self.running.pop(evaluation.proposal.id, None)
        self.spent += evaluation.proposal.kind is not Kind.GIVEN
        self.next_id = max(self.next_id, evaluation.proposal.id + 1)
        self._sight = None
        if evaluation.ok:
            self._failures.clear()
        else:
            self._failures.append(evaluation)
        index = self.archive.add(evaluation)
        if index == self.archive.best:
            self.best = evaluation
        return index

    def look(self) -> Outlook | Stop | None:
        """The region's view, refitted once however many results have come. None if too early."""
        if self._sight is None and self.archive.best is not None:
            running = list(self.running.values())
            too_few = self.archive.usable.sum() <= self.problem.space.dimension
            more_to_come = any(proposal.kind is Kind.START for proposal in running)
            if self.opening.owed(running) is None and not (too_few and more_to_come):
                with _one_thread():
                    self._sight = self.region.look()
        return self._sight

    def _choose(self, running: list[Proposal], rng: np.random.Generator) -> Assignment:
        region, problem = self.region, self.problem
        first_basis = Basis(problem.first_radius)
        if (x := self.opening.owed(running)) is not None:
            return Assignment(x, Kind.START, first_basis)
        outlook = self.look()
        if not isinstance(outlook, Outlook):
            # No model yet. While all fails, look further afield: the start may lie in bad ground.
            widening = 2 ** (max(0, len(self._failures) - 2 * problem.space.dimension) / 2)
            lengths = widening * problem.first_radius * region.scale
            return Assignment(scattered_point(problem.space, lengths, rng), Kind.START, first_basis)
        landing = region.detour.next_landing
        if landing is not None and all(proposal.kind is not Kind.DETOUR for proposal in running):
            return Assignment(landing, Kind.DETOUR, outlook.basis)
        workers = max(self.workers, len(running) + 1)
        # A hung evaluation must not keep its place in the plan for ever.
        expected = [each for each in running if self.next_id - each.id <= OVERDUE * workers]
        return assign(outlook, expected, workers, region.state.wants_geometry, rng)

    def _fault_in(self, outputs: Array) -> str | None:
        count, best = len(outputs), self.archive.best
        if self.problem.objective is Objective.SCALAR and count != 1:
            return f"returned {count} outputs, expected 1; use least squares for residuals"
        if best is not None and count != (expected := len(self.archive.outputs(best))):
            return f"returned {count} outputs, but earlier evaluations returned {expected}"
        if not count:
            return "returned no outputs"
        if not np.isfinite(outputs).all():
            position = int(np.isfinite(outputs).argmin())
            return f"returned {outputs[position]}" + (f" as output {position}" if count > 1 else "")
        if np.isinf(self.problem.objective.of(outputs)):
            return "returned residuals whose sum of squares overflows"
        return None

    def _failure_stop(self) -> Stop:
        which = "All" if self.archive.best is None else "The last"
        first = min(self._failures, key=lambda failure: failure.proposal.id)
        message = f"{which} {len(self._failures)} evaluations failed. The first of them: "
        return Stop(Status.FAILED, message + str(first.outcome.error))
