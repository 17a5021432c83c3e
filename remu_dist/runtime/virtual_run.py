"""A whole run on the virtual clock, with the real loop, solver and store."""

import math
from pathlib import Path

from remu_dist.runtime.admission import admit
from remu_dist.runtime.display import Display
from remu_dist.runtime.journal import Journal
from remu_dist.runtime.loop import run_loop
from remu_dist.runtime.pools.virtual import VirtualPool
from remu_dist.runtime.schedule import Schedule
from remu_dist.runtime.watcher import Watcher
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.definition import Definition
from remu_dist.store.writer import open_writer


def run_virtually(
    problem: Problem, pool: VirtualPool, folder: Path, deadline: float = math.inf
) -> None:
    """The history left in `folder` has virtual times, counted from 0."""
    with open_writer(folder, durable=False) as store:
        if admit(store, folder, Definition(problem, sources={}), given=(), force=False):
            watcher = Watcher(Display(), callback=None, grace=0)
            journal = Journal(store, pool.size, problem.options.outer)
            run_loop(journal, pool, watcher, Schedule(deadline))
