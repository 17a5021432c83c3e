"""Numbered, independent runs on Ray, through the same loop and pool as an optimization.

There is no driver actor: handing out the next number is too little work to need one.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from remu_dist.records import Kind, Outcome, Proposal, Status, Stop, Verdict
from remu_dist.runtime.control import Progress
from remu_dist.runtime.loop import run_loop
from remu_dist.runtime.pools import Pool
from remu_dist.runtime.ray.capacity import sized
from remu_dist.runtime.ray.payload import pack
from remu_dist.runtime.ray.pool import RayPool
from remu_dist.runtime.retries import Retries
from remu_dist.runtime.schedule import Schedule
from remu_dist.runtime.settings import Settings
from remu_dist.runtime.watcher import Watcher

Recorder = Callable[[int, Outcome], None]


def run_batch(
    work: Callable[[int], object],
    count: int,
    record: Recorder,
    settings: Settings,
    watcher: Watcher,
) -> None:
    """Call `work(0)` to `work(count - 1)` on workers, and `record` each outcome here."""
    payload, schedule = pack(lambda x: work(int(x[0]))), Schedule(settings.deadline())
    with sized(settings, count, watcher.display) as pool_settings:
        pool = RayPool(
            payload, replace(pool_settings, workers=min(pool_settings.workers or 1, count))
        )
        run_loop(_Batch(count, record), pool, watcher, schedule)


class _Batch:
    def __init__(self, count: int, record: Recorder) -> None:
        self._count, self._record, self._retries = count, record, Retries()
        self._done = self._failures = 0
        self._waiting = deque(
            Proposal(number, np.array([float(number)]), Kind.GIVEN) for number in range(count)
        )

    def dispatch(self, worker: str, now: float) -> Proposal | None:
        return self._waiting.popleft() if self._waiting else None

    def record(self, proposal: Proposal, outcome: Outcome) -> bool:
        final = self._retries.final(proposal, outcome)
        if final is None:
            self._waiting.appendleft(proposal)
            return False
        self._record(proposal.id, final)
        self._done += 1
        self._failures += final.verdict is not Verdict.OK
        return True

    def conclude(self) -> Stop | None:
        return None if self._waiting else Stop(Status.MAX_EVALS, "Every run is done.")

    def close(self, stop: Stop) -> None:
        """The recorded runs say all there is to say."""

    def progress(self, pool: Pool) -> Progress:
        return Progress(self._done, self._count, self._failures, pool.busy, pool.size, unit="runs")
