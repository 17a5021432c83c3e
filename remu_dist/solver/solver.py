"""The asynchronous ask/tell loop: ids, the budget, and when to stop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from remu_dist.records import Evaluation, Outcome, Request, Status, Stop
from remu_dist.solver.evidence import failures
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.incumbent import incumbent_for
from remu_dist.solver.evidence.output_count import OutputCount
from remu_dist.solver.methods import snapshot as snapshots
from remu_dist.solver.methods.handover import HandoverMethod
from remu_dist.solver.methods.method import Choice, Method, is_among
from remu_dist.solver.methods.multistart.method import MultistartMethod
from remu_dist.solver.methods.paper.method import Observer, PaperMethod
from remu_dist.solver.methods.sweeping.method import SweepingMethod
from remu_dist.solver.methods.trust_region.method import TrustRegionMethod
from remu_dist.solver.problem.limits import MOST_MODELLED, refusal_of_outputs
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.threads import OneThread

ATTEMPTS_AT_A_NEW_POINT = 5  # a random point that repeats so often has no room left to differ
ALL_FIXED = Stop(Status.CONVERGED, "Every parameter is fixed, so the start is the answer.")


class Solver:
    """Only results change what the solver knows, and randomness is drawn from the seed and the id.

    So telling a new solver the recorded results, in order, brings it to the same state.
    `observe` is shown each model of a paper preset.
    """

    def __init__(self, problem: Problem, workers: int, observe: Observer | None = None) -> None:
        self.problem, self._workers, self._observe = problem, workers, observe
        self._begin_afresh()
        self._most_running = math.inf if workers == 1 else problem.useful_workers
        self._running: dict[int, Request] = {}
        self.next_id = self.spent = 0
        self._output_count = OutputCount()
        self._unsettled: list[Evaluation] = []  # as they came, while that count may yet change
        self._conclusion: Stop | None = None

    # Queries

    @property
    def running(self) -> Mapping[int, Request]:
        return self._running

    @property
    def stop(self) -> Stop | None:
        """As of the last `review`: why no more points will be proposed, barring late results."""
        any_success, budget = self.archive.best is not None, self.problem.budget
        # An outage also collapses the region, and must not pass for the end of the search.
        patient = any_success and (self._conclusion is None or self._is_at_an_edge)
        if len(self._failures) >= failures.longest_streak(self.problem.space.dimension, patient):
            return failures.stop_after(self._failures, any_success)
        if self._conclusion is not None:
            return self._conclusion
        if self.spent + len(self._running) < budget:
            return None
        if self._failures and not any_success and not self._running:
            return failures.stop_after(self._failures, any_success)
        return Stop(Status.MAX_EVALS, f"Stopped at the budget of {budget} evaluations.")

    @property
    def _is_at_an_edge(self) -> bool:
        is_blocked = self._conclusion is not None and self._conclusion.status is Status.BLOCKED
        return is_blocked and failures.were_common(self.archive.values, len(self._failures))

    @property
    def done(self) -> bool:
        return not self._running and self.stop is not None

    def checked(self, proposal: Request, outcome: Outcome) -> Evaluation:
        """The row to record and then tell. Outputs that the models cannot use make it a failure."""
        outputs, objective = outcome.outputs, self.problem.objective
        expected = self._output_count.usual if self._output_count.is_settled else 0
        if outputs is not None and (fault := failures.fault_in(outputs, objective, expected)):
            outcome = outcome.as_failure(fault)
        return Evaluation(proposal, outcome)

    def snapshot(self) -> bytes | None:
        """Between `tell` and `review`, if one is due."""
        if (count := len(self.archive)) % self.method.snapshot_interval:
            return None
        return snapshots.packed(self.method.saved(), self.method.layout, count)

    # Commands

    def ask(self) -> Request | None:
        if len(self._running) >= self._most_running:
            return None
        with OneThread():
            self._review()
            choice = None if self.stop else self._new_point()
        return None if choice is None else self.adopt(Request(self.take_id(), *choice))

    def tell(self, evaluation: Evaluation) -> None:
        count, rows = self._output_count, [evaluation]
        if not count.is_settled:
            before = count.usual
            count.add(evaluation)
            self._unsettled.append(evaluation)
            if before not in (0, count.usual):  # those that it has learnt from were the bad ones
                self.spent -= sum(each.costs_budget for each in self._unsettled[:-1])
                self._begin_afresh()
                rows = self._unsettled
        with OneThread():
            for row in rows:
                self.method.absorb(self._remember(count.judged(row)))

    def review(self) -> None:
        """Draw the conclusions from the results so far, as `ask` does first."""
        with OneThread():
            self._review()

    def take_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def adopt(self, proposal: Request) -> Request:
        """Count a proposal as running."""
        self._running[proposal.id] = proposal
        self.next_id = max(self.next_id, proposal.id + 1)
        return proposal

    def withdraw(self, identifier: int) -> Request:
        """Count it as running no longer, although it has no result."""
        return self._running.pop(identifier)

    def revalue(self, objective: Objective) -> None:
        """Minimize another function of the same outputs from now on, with every evaluation."""
        self.problem = replace(self.problem, objective=objective)
        self.archive.revalue(objective)
        self.incumbent = incumbent_for(self.problem)
        for index in range(len(self.archive)):
            self._offer(index)
        self._running = {key: each.unsmoothed() for key, each in self._running.items()}
        self.method.restart(None)
        self.review()

    def restore(
        self,
        evaluations: Sequence[Evaluation],
        inherited: int,
        snapshot: bytes | None = None,
        spent: int = 0,
        next_id: int = 0,
    ) -> None:
        """Catch up with a recorded run. Its first `inherited` rows predate the present settings.

        `spent` and `next_id` count rows that the solver is not shown as well.
        """
        method, count = self.method, len(evaluations)
        saved = snapshots.unpacked(snapshot, method.layout, count)
        skipped = saved.follows if saved else int(max(inherited, count - method.most_replayed))
        self._output_count, self._unsettled = OutputCount(evaluations[:skipped]), []
        for evaluation in evaluations[:skipped]:
            self._unsettled += [evaluation] * (not self._output_count.is_settled)
            self._remember(self._output_count.judged(evaluation))
        with OneThread():
            if saved:
                method.restore(saved.state)
            else:
                later = evaluations[skipped].proposal.context if skipped > inherited else None
                method.restart(later and later.radius)
            for evaluation in evaluations[skipped:]:
                self._conclude()
                self.tell(evaluation)
            self._review()
        self.spent, self.next_id = max(self.spent, spent), max(self.next_id, next_id)

    def _begin_afresh(self) -> None:
        problem = self.problem
        self.archive = Archive(problem.space, problem.objective, problem.is_swept)
        self.incumbent = incumbent_for(problem)
        self.method = _method_for(problem, self.archive, self._workers, self._observe)
        self._failures: list[Evaluation] = []  # the latest, in a row

    def _remember(self, evaluation: Evaluation) -> int:
        self._running.pop(evaluation.proposal.id, None)
        self.spent += evaluation.costs_budget
        self.next_id = max(self.next_id, evaluation.proposal.id + 1)
        if evaluation.outcome.outputs is not None:
            self._failures.clear()
        else:
            self._failures.append(evaluation)
        index = self.archive.add(evaluation)
        self._offer(index)
        return index

    def _offer(self, index: int) -> None:
        """To the incumbent, which wants the value without any penalty."""
        archive, row = self.archive, self.archive.evaluations[index]
        value = self.problem.objective.value_of(row) if archive.merit else archive.values[index]
        self.incumbent.add(row, float(value))

    def _review(self) -> None:
        self._conclusion = self._conclude()

    def _conclude(self) -> Stop | None:
        dimension, outputs = self.problem.space.dimension, self._output_count.usual
        if not dimension and outputs:
            return ALL_FIXED
        is_scalar = self.archive.objective.output_count == 1
        refusal = refusal_of_outputs(
            outputs, dimension, not self.problem.options.is_default, is_scalar
        )
        return refusal or self.method.review(list(self._running.values()))

    def _new_point(self) -> Choice | None:
        running = list(self._running.values())
        for attempt in range(ATTEMPTS_AT_A_NEW_POINT):
            seed = [self.problem.options.seed or 0, self.next_id, attempt]
            choice = self.method.choose(running, self.next_id, partial(np.random.default_rng, seed))
            if choice is None:
                return None
            if self.archive.find(choice.x) is None and not is_among(choice.x, running):
                return choice
        return None if running else choice  # floating point has no room left; wait for a result


def _method_for(
    problem: Problem, archive: Archive, workers: int, observe: Observer | None
) -> Method:
    if problem.options.has_several_starts and problem.space.dimension:
        return MultistartMethod(problem, archive, workers)
    if problem.is_swept:
        may_model = problem.space.dimension <= MOST_MODELLED
        return (HandoverMethod if may_model else SweepingMethod)(problem, archive, workers)
    if problem.options.is_default:
        return TrustRegionMethod(problem, archive, workers)
    return PaperMethod(problem, archive, observe)
