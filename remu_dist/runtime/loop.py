"""The event loop: keep every worker busy, and record each result as it comes. No barriers."""

from typing import Protocol

from remu_dist.records import Outcome, Proposal, Stop
from remu_dist.runtime.control import Progress, Supervisor
from remu_dist.runtime.pools import Pool
from remu_dist.runtime.schedule import Schedule


class Ledger(Protocol):
    """Where work comes from and results go: an optimization's journal, or a batch of runs."""

    def dispatch(self, worker: str, now: float) -> Proposal | None: ...

    def record(self, proposal: Proposal, outcome: Outcome) -> bool:
        """False if the attempt was lost with its worker, and will be repeated."""

    def conclude(self) -> Stop | None: ...

    def close(self, stop: Stop) -> None: ...

    def progress(self, pool: Pool) -> Progress: ...


def run_loop(ledger: Ledger, pool: Pool, supervisor: Supervisor, schedule: Schedule) -> None:
    while True:
        halt = schedule.halt(pool.now(), supervisor.request)
        while not halt and (worker := pool.idle_worker()):
            proposal = ledger.dispatch(worker, pool.now())
            if proposal is None:
                break
            pool.submit(worker, proposal)
        supervisor.observe(ledger.progress(pool))

        if not pool.busy and (stop := ledger.conclude()):
            return ledger.close(stop)
        if halt and (not pool.busy or pool.now() >= halt.give_up_at):
            return ledger.close(halt.stop)  # what is still running will be run again

        for proposal, outcome in pool.collect():
            if ledger.record(proposal, outcome):
                schedule.note(outcome)
                supervisor.evaluated(ledger.progress(pool))
