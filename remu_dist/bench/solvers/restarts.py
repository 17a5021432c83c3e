"""Independent restarts: each worker runs a sequential solver of its own, again and again."""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from importlib import import_module
from operator import attrgetter
from queue import SimpleQueue
from threading import Thread
from typing import Any

from scipy.stats import qmc

from remu_dist.bench.solvers.peers import box_of, finite, oxford_options
from remu_dist.bench.task import RunIsOver, Sample, Task
from remu_dist.records import Array

Evaluate = Callable[[Array], Sample]
LAST_RADIUS = 1e-5  # of the first: a finer finish would only delay the next restart


def restarts(task: Task, **options: Any) -> None:
    """DFO-LS on residuals, else Py-BOBYQA. The first start is x0, the rest a Halton sequence."""
    solve = import_module("dfols" if task.has_residuals else "pybobyqa").solve
    outputs_of = attrgetter("residuals" if task.has_residuals else "value")
    design, unused = qmc.Halton(len(task.x0), seed=task.seed), [task.x0]
    lower, upper = box_of(task)
    options = oxford_options(task) | {"rhoend": LAST_RADIUS * task.radius} | options

    def search(evaluate: Evaluate) -> None:
        x0 = unused.pop() if unused else lower + (upper - lower) * design.random()[0]
        solve(lambda x: finite(outputs_of(evaluate(x))), x0, **options)

    with ExitStack() as stack:
        workers = [stack.enter_context(closing(_Worker(search))) for _ in range(task.workers)]
        waiting = {task.start(worker.first_point()): worker for worker in workers}
        while True:
            worker = waiting.pop((sample := task.wait()).ticket)
            waiting[task.start(worker.next_point(sample))] = worker


class _Worker:
    """Turns a solver that calls into one that is asked. Only one thread ever runs at a time."""

    def __init__(self, search: Callable[[Evaluate], None]) -> None:
        self._points: SimpleQueue[Array | Exception] = SimpleQueue()
        self._samples: SimpleQueue[Sample | None] = SimpleQueue()
        self._thread = Thread(target=partial(self._work, search), daemon=True)

    def first_point(self) -> Array:
        self._thread.start()
        return self._point()

    def next_point(self, sample: Sample) -> Array:
        self._samples.put(sample)
        return self._point()

    def close(self) -> None:
        self._samples.put(None)
        if self._thread.is_alive():
            self._thread.join()

    def _point(self) -> Array:
        if isinstance(point := self._points.get(), Exception):
            raise point
        return point

    def _work(self, search: Callable[[Evaluate], None]) -> None:
        with suppress(RunIsOver):
            try:
                while True:
                    search(self._evaluate)
            except Exception as error:
                self._points.put(error)

    def _evaluate(self, x: Array) -> Sample:
        self._points.put(x)
        if (sample := self._samples.get()) is None:
            raise RunIsOver
        return sample
