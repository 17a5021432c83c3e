"""One invocation from start to end: claim the store, run the loop somewhere, read the result."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from remu_dist.records import Evaluation, Stop
from remu_dist.runtime.admission import admit
from remu_dist.runtime.job import Job
from remu_dist.runtime.journal import Journal
from remu_dist.runtime.loop import run_loop
from remu_dist.runtime.pools.in_process import InProcessPool
from remu_dist.runtime.schedule import Schedule
from remu_dist.runtime.settings import Settings
from remu_dist.runtime.watcher import BY_SIGNAL, Watcher
from remu_dist.simulation.evaluate import Simulation
from remu_dist.solver.problem.problem import Problem
from remu_dist.store import locks
from remu_dist.store.definition import Definition
from remu_dist.store.reader import Contents, read_store
from remu_dist.store.writer import open_writer


def launch(
    definition: Definition,
    simulation: Simulation,
    settings: Settings,
    watcher: Watcher,
    given: Sequence[Evaluation] = (),
    amend: Callable[[Contents], Stop | None] | None = None,
) -> Contents:
    """`amend` may know better than the solver why the run has ended."""
    with ExitStack() as stack:
        # A run with no store gets a temporary one, so that a dead driver can be replaced.
        folder = settings.store or Path(stack.enter_context(tempfile.TemporaryDirectory("-remu")))
        job = Job(folder, settings, settings.deadline())
        with locks.holding(folder, locks.CLAIM), watcher.catching_signals():
            with open_writer(folder, job.durable) as store:
                problem = admit(store, folder, definition, given, settings.force)
            if problem:
                _run(job, simulation, problem, watcher)
            else:
                watcher.display.note("This run has already finished; nothing was evaluated.")
        contents = read_store(folder, definition.problem.options.outer)
        if amend and (stop := amend(contents)):
            with open_writer(folder, job.durable) as store:
                store.close_run(stop)
            return replace(contents, stop=stop)
        return contents


def _run(job: Job, simulation: Simulation, problem: Problem, watcher: Watcher) -> None:
    try:
        if job.settings.on_ray:
            from remu_dist.runtime.ray.caller import run_on_ray  # importing Ray takes a second

            run_on_ray(job, simulation, problem, watcher)
        else:
            with open_writer(job.folder, job.durable) as store:
                pool = InProcessPool(
                    simulation, job.settings.timeout, lambda: bool(watcher.request)
                )
                journal = Journal(store, pool.size, problem.options.outer)
                run_loop(journal, pool, watcher, Schedule(job.deadline))
    except KeyboardInterrupt:
        with open_writer(job.folder, job.durable) as store:
            store.close_run(BY_SIGNAL)
