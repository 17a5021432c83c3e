"""Any number of workers on a virtual clock: real values, with durations that are only pretended."""

from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

import numpy as np

from remu_dist.records import Proposal
from remu_dist.runtime.pools import Arrival
from remu_dist.simulation.evaluate import Simulation, evaluate

Durations = Callable[[Proposal], float]


def log_normal(sigma: float, seed: int) -> Callable[..., float]:
    """Durations with mean 1."""
    rng = np.random.default_rng(seed)
    return lambda *_: float(rng.lognormal(-(sigma**2) / 2, sigma))


class VirtualPool:
    def __init__(self, simulation: Simulation, size: int, durations: Durations) -> None:
        self.size = size
        self._simulation, self._durations = simulation, durations
        self._numbers = {f"virtual-{number}": number for number in range(size)}
        self._idle = [(number, name) for name, number in self._numbers.items()]  # a heap
        self._running: list[tuple[float, int, Arrival]] = []  # a heap, by the time of finishing
        self._tickets, self._clock = count(), 0.0

    @property
    def busy(self) -> int:
        return len(self._running)

    def now(self) -> float:
        return self._clock

    def idle_worker(self) -> str | None:
        return self._idle[0][1] if self._idle else None

    def submit(self, worker: str, proposal: Proposal) -> None:
        heappop(self._idle)
        outcome = evaluate(self._simulation, proposal.x, worker, timeout=None)
        finished = self._clock + self._durations(proposal)
        outcome = replace(outcome, started=self._clock, finished=finished)
        heappush(self._running, (finished, next(self._tickets), (proposal, outcome)))

    def collect(self) -> list[Arrival]:
        arrivals: list[Arrival] = []
        while self._running and (not arrivals or self._running[0][0] == self._clock):
            self._clock, _, (proposal, outcome) = heappop(self._running)
            heappush(self._idle, (self._numbers[outcome.worker], outcome.worker))
            arrivals.append((proposal, outcome))
        return arrivals
