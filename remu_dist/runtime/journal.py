"""The solver and the store, kept in step: nothing is run or used before it is on disk."""

from collections import deque

from remu_dist.records import Evaluation, Outcome, Proposal, Stop
from remu_dist.runtime.control import Progress
from remu_dist.runtime.pools import Pool
from remu_dist.runtime.retries import Retries
from remu_dist.solver.solver import Solver
from remu_dist.store.reader import Contents
from remu_dist.store.writer import Writer

SNAPSHOT_INTERVAL = 25  # evaluations


class Journal:
    def __init__(self, store: Writer, workers: int) -> None:
        contents = store.contents()
        self._store = store
        self._solver = restored(contents, store.snapshot(), workers)
        self._retries = Retries()
        self._failures = sum(not evaluation.ok for evaluation in contents.evaluations)
        self._latest_error: str | None = None
        # Cut off, and not running for the solver until they are dispatched again.
        self._repeats = deque(each.proposal for each in contents.running)
        self._news_kept = len(self._solver.news)
        if self._solver.roster:  # a replay may have judged the latest regions differently
            store.keep_standings(self._solver.news, in_place_of_all=True)

    def dispatch(self, worker: str, now: float) -> Proposal | None:
        """The next point for `worker`: first any that were cut off, then the solver's."""
        proposal = self._next_repeat() or self._solver.ask()
        self._keep_news()
        if proposal is not None:
            self._store.dispatch(proposal, worker, now)
        return proposal

    def record(self, proposal: Proposal, outcome: Outcome) -> bool:
        final = self._retries.final(proposal, outcome)
        if final is None:
            self._store.record_loss(proposal, outcome)
            self._repeats.append(self._solver.running.pop(proposal.id))
            return False
        evaluation = self._solver.checked(proposal, final)
        self._store.record(evaluation)
        self._solver.tell(evaluation)
        if not evaluation.ok:
            self._failures += 1
            self._latest_error = evaluation.outcome.error
        due = len(self._solver.archive) % SNAPSHOT_INTERVAL == 0
        if due and (snapshot := self._solver.snapshot()):
            self._store.keep_snapshot(snapshot)
        return True

    def conclusion(self) -> Stop | None:
        if not self._solver.done:
            return None
        while self._repeats:  # the search has ended, or its budget been cut, without them
            self._store.withdraw(self._repeats.pop())
        return self._solver.stop

    def close(self, stop: Stop) -> None:
        self._keep_news()
        self._store.close_run(stop)

    def progress(self, pool: Pool) -> Progress:
        solver, best, roster = self._solver, self._solver.best.evaluation, self._solver.roster
        return Progress(
            solver.spent,
            solver.problem.budget,
            self._failures,
            pool.busy,
            pool.size,
            None if best is None else solver.problem.goal.sign * solver.best.value,
            None if best is None else best.proposal.x,
            self._latest_error,
            regions=(len(roster.live), len(roster.minima)) if roster else None,
        )

    def _keep_news(self) -> None:
        if news := self._solver.news[self._news_kept :]:
            self._store.keep_standings(news, in_place_of_all=False)
            self._news_kept += len(news)

    def _next_repeat(self) -> Proposal | None:
        while self._repeats and self._solver.stop is None:
            proposal = self._repeats.popleft()
            if self._solver.problem.space.contains(proposal.x):  # the bounds may have changed
                self._solver.adopt(proposal)
                return proposal
            self._store.withdraw(proposal)
        return None


def restored(contents: Contents, snapshot: bytes | None, workers: int) -> Solver:
    solver = Solver(contents.definition.problem, workers)
    pardoned = set(contents.pardoned)

    def still_counts(evaluation: Evaluation) -> bool:
        proposal = evaluation.proposal
        return proposal.id not in pardoned and solver.problem.space.contains(proposal.x)

    inherited = sum(map(still_counts, contents.evaluations[: contents.inherited]))
    solver.restore(list(filter(still_counts, contents.evaluations)), snapshot, inherited)
    solver.spent = contents.spent
    solver.next_id = contents.next_id
    return solver
