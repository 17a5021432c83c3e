"""One worker: the calling process itself."""

import time
from collections.abc import Callable
from dataclasses import replace

from remu_dist.records import Proposal, Verdict
from remu_dist.runtime.pools import Arrival
from remu_dist.simulation.evaluate import Simulation, evaluate
from remu_dist.simulation.functions import set_up

NAME = "main"


class InProcessPool:
    size = 1

    def __init__(
        self, simulation: Simulation, timeout: float | None, halted: Callable[[], bool]
    ) -> None:
        set_up(simulation)
        self._halted = halted
        self._simulation, self._timeout = simulation, timeout
        self._proposal: Proposal | None = None

    @property
    def busy(self) -> int:
        return int(self._proposal is not None)

    def now(self) -> float:
        return time.time()

    def idle_worker(self) -> str | None:
        return None if self.busy else NAME

    def submit(self, worker: str, proposal: Proposal) -> None:
        self._proposal = proposal

    def collect(self) -> list[Arrival]:
        proposal, self._proposal = self._proposal, None
        if proposal is None:
            return []
        outcome = evaluate(self._simulation, proposal.x, NAME, self._timeout)
        if outcome.verdict is Verdict.FAILED and self._halted():
            # Ctrl-C also reaches the simulation's subprocesses, and that is no fault of the point.
            outcome = replace(outcome, verdict=Verdict.LOST)
        return [(proposal, outcome)]
