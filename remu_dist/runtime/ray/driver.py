"""The driver actor: it runs the loop and is the store's only writer."""

import queue
from typing import NamedTuple

from remu_dist.errors import RemuError
from remu_dist.runtime.control import Halt, Progress
from remu_dist.runtime.job import Job
from remu_dist.runtime.journal import Journal
from remu_dist.runtime.loop import run_loop
from remu_dist.runtime.ray.payload import Payload
from remu_dist.runtime.ray.pool import POLL_SECONDS, RayPool
from remu_dist.runtime.schedule import Schedule
from remu_dist.store.writer import open_writer


class Report(NamedTuple):
    progress: Progress | None
    awaits_callback: bool


class Driver:
    """`run` holds one thread. The caller calls `exchange` on another, to watch it and halt it.

    With a callback the loop waits for the caller after each evaluation, so a stop is never late.
    """

    def __init__(self, has_callback: bool) -> None:
        self.request: Halt | None = None
        self._has_callback = has_callback
        self._progress: Progress | None = None
        self._for_callback: queue.Queue[Progress] = queue.Queue()

    def run(self, job: Job, payload: Payload, outer: Payload | None) -> RemuError | None:
        """An error is returned, not raised, so that Ray does not wrap it in a traceback."""
        try:
            pool = RayPool(payload, job.settings)
            with open_writer(job.folder, job.durable) as store:
                journal = Journal(store, pool.size, outer.unpack() if outer else None)
                run_loop(journal, pool, self, Schedule(job.deadline))
        except RemuError as error:
            return error
        return None

    def exchange(self, request: Halt | None, callback_done: bool) -> Report:
        self.request = request
        if callback_done:
            self._for_callback.task_done()
        try:
            return Report(self._for_callback.get(timeout=POLL_SECONDS), True)
        except queue.Empty:
            return Report(self._progress, False)

    def observe(self, progress: Progress) -> None:
        self._progress = progress

    def evaluated(self, progress: Progress) -> None:
        if self._has_callback:
            self._for_callback.put(progress)
            self._for_callback.join()
