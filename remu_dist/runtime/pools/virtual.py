"""Any number of workers on a virtual clock: real values, with durations that are only pretended."""

from collections.abc import Callable
from dataclasses import replace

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
        self._names = [f"virtual-{number}" for number in range(size)]
        self._running: dict[str, Arrival] = {}
        self._clock = 0.0

    @property
    def busy(self) -> int:
        return len(self._running)

    def now(self) -> float:
        return self._clock

    def idle_worker(self) -> str | None:
        return next((name for name in self._names if name not in self._running), None)

    def submit(self, worker: str, proposal: Proposal) -> None:
        outcome = evaluate(self._simulation, proposal.x, worker, timeout=None)
        finished = self._clock + self._durations(proposal)
        self._running[worker] = proposal, replace(outcome, started=self._clock, finished=finished)

    def collect(self) -> list[Arrival]:
        finishes = {name: outcome.finished for name, (_, outcome) in self._running.items()}
        self._clock = min(finishes.values(), default=self._clock)
        return [self._running.pop(name) for name, time in finishes.items() if time == self._clock]
