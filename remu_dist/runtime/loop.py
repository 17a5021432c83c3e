"""The event loop: keep every worker busy, and record each result as it comes. No barriers."""

from remu_dist.records import Stop
from remu_dist.runtime.control import Supervisor
from remu_dist.runtime.journal import Journal
from remu_dist.runtime.pools import Pool
from remu_dist.runtime.schedule import Schedule


def run_loop(journal: Journal, pool: Pool, supervisor: Supervisor, schedule: Schedule) -> Stop:
    while True:
        halt = schedule.halt(pool.now(), supervisor.request)
        while not halt and (worker := pool.idle_worker()):
            proposal = journal.dispatch(worker, pool.now())
            if proposal is None:
                break
            pool.submit(worker, proposal)
        supervisor.observe(journal.progress(pool))

        if not pool.busy and (stop := journal.conclusion()):
            return journal.close(stop)
        if halt and (not pool.busy or pool.now() >= halt.give_up_at):
            return journal.close(halt.stop)  # what is still running will be run again

        for proposal, outcome in pool.collect():
            if journal.record(proposal, outcome):
                schedule.note(outcome)
                supervisor.evaluated(journal.progress(pool))
