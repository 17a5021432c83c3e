"""Where evaluations run. The loop knows a pool only through this protocol."""

from typing import Protocol

from remu_dist.records import Outcome, Proposal

Arrival = tuple[Proposal, Outcome]


class Pool(Protocol):
    size: int

    @property
    def busy(self) -> int:
        """How many submitted proposals have not been collected."""

    def now(self) -> float:
        """The pool's clock, in seconds."""

    def idle_worker(self) -> str | None:
        """The name of a worker that is ready, if there is one."""

    def submit(self, worker: str, proposal: Proposal) -> None:
        """To the worker that `idle_worker` has just named."""

    def collect(self) -> list[Arrival]:
        """Wait a little, and return whatever has finished."""
