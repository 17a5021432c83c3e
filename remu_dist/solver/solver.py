"""The asynchronous ask/tell loop: ids, the budget, and when to stop."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from remu_dist.records import (
    Evaluation,
    Kind,
    Objective,
    Outcome,
    Proposal,
    Standing,
    Status,
    Stop,
    Verdict,
)
from remu_dist.solver import faults
from remu_dist.solver.archive import Archive
from remu_dist.solver.best import Best
from remu_dist.solver.default.method import DefaultMethod
from remu_dist.solver.limits import refusal_of_outputs
from remu_dist.solver.method import Assignment, Method, is_among
from remu_dist.solver.multistart.method import MultistartMethod
from remu_dist.solver.paper.method import PaperMethod
from remu_dist.solver.problem import Problem
from remu_dist.solver.threads import OneThread
from remu_dist.solver.uncertainty.probes import Probing

ATTEMPTS_AT_A_NEW_POINT = 5
ALL_FIXED = Stop(Status.CONVERGED, "Every parameter is fixed, so the start is the answer.")


class Solver:
    """Only `tell` changes what the solver knows, and randomness is drawn from the seed and the id.

    So telling a new solver the recorded results, in order, brings it to the same state.
    """

    def __init__(self, problem: Problem, workers: int) -> None:
        self.problem = problem
        self.archive = Archive(problem)
        self.method = _method_for(problem, self.archive, workers)
        self.roster = self.method.roster if isinstance(self.method, MultistartMethod) else None
        self._most_running = math.inf if workers == 1 else problem.useful_workers
        self._probing = Probing(problem, self.archive)
        self.running: dict[int, Proposal] = {}
        self.next_id = 0
        self.spent = 0
        self.best = Best(problem)
        self._outputs_each = 0
        self._failures: list[Evaluation] = []  # the latest, in a row
        self._reviewed = (0, 0)  # how many had finished, and were running
        self._conclusion: Stop | None = None

    @property
    def stop(self) -> Stop | None:
        """Why no more points will be proposed, unless a running evaluation changes the picture."""
        any_success, conclusion = self.archive.best is not None, self._review()
        # An outage also collapses the region, and must not pass for the end of the search.
        patient = any_success and conclusion is None
        if len(self._failures) >= faults.longest_streak(self.problem.space.dimension, patient):
            return faults.stop_after(self._failures, any_success)
        if conclusion is not None:
            return None if self.probes() else conclusion
        if self.spent + len(self.running) < self.problem.budget:
            return None
        if self._failures and not any_success and not self.running:
            return faults.stop_after(self._failures, any_success)
        return Stop(
            Status.MAX_EVALS, f"Stopped at the budget of {self.problem.budget} evaluations."
        )

    @property
    def done(self) -> bool:
        return not self.running and self.stop is not None

    @property
    def news(self) -> list[Standing]:
        """The starts and ends of several regions, in order. It only ever grows."""
        return self.roster.news if self.roster else []

    def ask(self) -> Proposal | None:
        if len(self.running) >= self._most_running or self.stop is not None:
            return None
        assignment = next(iter(self.probes()), None) or self._new_point()
        if assignment is None:
            return None
        proposal = Proposal(self.next_id, *assignment)
        self.adopt(proposal)
        return proposal

    def _new_point(self) -> Assignment | None:
        running = list(self.running.values())
        for attempt in range(ATTEMPTS_AT_A_NEW_POINT):
            seed = [self.problem.options.seed or 0, self.next_id, attempt]
            rng = partial(np.random.default_rng, seed)
            with OneThread():
                assignment = self.method.choose(running, self.next_id, rng)
            if assignment is None:
                return None
            if self.archive.find(assignment.x) is None and not is_among(assignment.x, running):
                return assignment
        return None if running else assignment  # floating point has no room left; wait for news

    def probes(self) -> list[Assignment]:
        """What the error bars of a converged fit still need, if the budget covers it."""
        options, best = self.problem.options, self._converged_point()
        is_wanted = options.is_default and options.uncertainty is not False
        if not (best and is_wanted and self.archive.objective is Objective.LEAST_SQUARES):
            return []
        with OneThread():
            probes = self._probing.wanted(best, self.running.values())
        return probes if self.spent + len(self.running) + len(probes) <= self.problem.budget else []

    def _converged_point(self) -> Evaluation | None:
        if isinstance(self.method, MultistartMethod):
            return self.method.settled_best()
        has_converged = self._conclusion and self._conclusion.status is Status.CONVERGED
        if has_converged and all(each.kind is Kind.PROBE for each in self.running.values()):
            return self.best.evaluation
        return None

    def adopt(self, proposal: Proposal) -> None:
        """Count a proposal as running."""
        self.running[proposal.id] = proposal
        self.next_id = max(self.next_id, proposal.id + 1)

    def checked(self, proposal: Proposal, outcome: Outcome) -> Evaluation:
        """The row to record and then tell. Outputs that the models cannot use make it a failure."""
        if outcome.outputs is None:
            return Evaluation(proposal, outcome, np.nan)
        if fault := faults.fault_in(outcome.outputs, self.problem, self._outputs_each):
            failure = replace(outcome, verdict=Verdict.FAILED, outputs=None, error=fault)
            return Evaluation(proposal, failure, np.nan)
        return Evaluation(proposal, outcome, self.problem.goal.value(proposal.x, outcome.outputs))

    def tell(self, evaluation: Evaluation) -> None:
        index = self._remember(evaluation)
        if evaluation.proposal.kind is Kind.PROBE:  # it must not reopen the search
            self._probing.absorb(evaluation.proposal)
            return
        with OneThread():
            self.method.absorb(evaluation, index)

    def snapshot(self) -> bytes | None:
        """Just after `tell`, unless the method was not told."""
        was_told = self.archive.evaluations[-1].proposal.kind is not Kind.PROBE
        return self.method.snapshot() if was_told else None

    def restore(
        self, evaluations: Sequence[Evaluation], snapshot: bytes | None, inherited: int
    ) -> None:
        """Catch up with a recorded run. Its first `inherited` rows predate the present settings."""
        with OneThread():
            self.method.skip_ahead(evaluations, snapshot, inherited, self._remember)
        for evaluation in evaluations[len(self.archive) :]:
            self._review()
            self.tell(evaluation)
        self._review()

    def _review(self) -> Stop | None:
        if self._reviewed != (state := (len(self.archive), len(self.running))):
            self._reviewed, self._conclusion = state, self._conclude()
        return self._conclusion

    def _conclude(self) -> Stop | None:
        dimension, outputs = self.problem.space.dimension, self._outputs_each
        if not dimension and outputs:
            return ALL_FIXED
        if refusal := refusal_of_outputs(outputs, dimension, not self.problem.options.is_default):
            return refusal
        with OneThread():
            return self.method.review(list(self.running.values()))

    def _remember(self, evaluation: Evaluation) -> int:
        self.running.pop(evaluation.proposal.id, None)
        self.spent += evaluation.costs_budget
        self.next_id = max(self.next_id, evaluation.proposal.id + 1)
        if (outputs := evaluation.outcome.outputs) is not None:
            self._outputs_each = len(outputs)
            self._failures.clear()
        else:
            self._failures.append(evaluation)
        self.best.add(evaluation)
        return self.archive.add(evaluation)


def _method_for(problem: Problem, archive: Archive, workers: int) -> Method:
    if problem.options.has_several_starts and problem.space.dimension:
        return MultistartMethod(problem, archive, workers)
    if problem.options.is_default:
        return DefaultMethod(problem, archive, workers)
    return PaperMethod(problem, archive)
