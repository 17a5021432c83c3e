"""The solver and the store, kept in step: nothing is run or used before it is on disk."""

from collections import deque

from remu_dist.records import Evaluation, Outcome, Proposal, Request, Stop
from remu_dist.runtime.control import Progress
from remu_dist.runtime.pools import Pool
from remu_dist.runtime.retries import Retries
from remu_dist.solver.problem.outer_function import OuterFunction
from remu_dist.solver.solver import Solver
from remu_dist.store.reader import Contents
from remu_dist.store.writer import Writer


class Journal:
    def __init__(self, store: Writer, workers: int, outer: OuterFunction | None = None) -> None:
        contents = store.contents(outer)
        self._store = store
        self._solver = restored(contents, store.snapshot(), workers)
        self._retries = Retries()
        self._failures = sum(not evaluation.ok for evaluation in contents.evaluations)
        self._latest_error: str | None = None
        # Cut off, and not running for the solver until they are dispatched again.
        self._repeats = deque(each.proposal for each in contents.running)
        self._records_kept = len(log := self._solver.method.region_log())
        if log or contents.regions:  # a replay may have judged the latest regions differently
            store.keep_regions(log, in_place_of_all=True)

    def dispatch(self, worker: str, now: float) -> Proposal | None:
        """The next point for `worker`: first any that were cut off, then the solver's."""
        proposal = self._next_repeat() or self._solver.ask()
        self._keep_regions()
        if proposal is not None:
            self._store.dispatch(proposal, worker, now)
        return proposal

    def record(self, proposal: Proposal, outcome: Outcome) -> bool:
        final = self._retries.final(proposal, outcome)
        if final is None:
            self._store.record_loss(proposal, outcome)
            self._repeats.append(self._solver.withdraw(proposal.id))
            return False
        evaluation = self._solver.checked(self._solver.running[proposal.id], final)
        self._store.record(evaluation, self._solver.problem.objective.value_of(evaluation))
        self._solver.tell(evaluation)
        if not evaluation.ok:
            self._failures += 1
            self._latest_error = evaluation.outcome.error
        if snapshot := self._solver.snapshot():
            self._store.keep_snapshot(snapshot)
        return True

    def conclude(self) -> Stop | None:
        self._solver.review()
        if not self._solver.done:
            return None
        while self._repeats:  # the search has ended, or its budget been cut, without them
            self._store.withdraw(self._repeats.pop())
        return self._solver.stop

    def close(self, stop: Stop) -> None:
        self._keep_regions()
        self._store.close_run(stop)

    def progress(self, pool: Pool) -> Progress:
        solver, best = self._solver, self._solver.incumbent.evaluation
        return Progress(
            solver.spent,
            solver.problem.budget,
            self._failures,
            pool.busy,
            pool.size,
            None if best is None else solver.problem.objective.sign * solver.incumbent.value,
            None if best is None else best.proposal.x,
            self._latest_error,
            regions=solver.method.region_counts(),
            is_outside=best is not None and not solver.incumbent.is_feasible(best),
        )

    def _keep_regions(self) -> None:
        if records := self._solver.method.region_log()[self._records_kept :]:
            self._store.keep_regions(records, in_place_of_all=False)
            self._records_kept += len(records)

    def _next_repeat(self) -> Request | None:
        if self._repeats:
            self._solver.review()
        while self._repeats and self._solver.stop is None:
            proposal = self._repeats.popleft()
            if self._solver.problem.space.contains(proposal.x):  # the bounds may have changed
                return self._solver.adopt(proposal)
            self._store.withdraw(proposal)
        return None


def restored(contents: Contents, snapshot: bytes | None, workers: int) -> Solver:
    solver = Solver(contents.definition.problem, workers)
    pardoned = set(contents.pardoned)

    def still_counts(evaluation: Evaluation) -> bool:
        proposal = evaluation.proposal
        return proposal.id not in pardoned and solver.problem.space.contains(proposal.x)

    inherited = sum(map(still_counts, contents.evaluations[: contents.inherited]))
    evaluations = list(filter(still_counts, contents.evaluations))
    solver.restore(evaluations, inherited, snapshot, contents.spent, contents.next_id)
    return solver
