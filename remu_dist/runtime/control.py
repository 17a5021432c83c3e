"""What passes between a running loop and whoever watches it: progress one way, a halt the other."""

from typing import NamedTuple, Protocol

from remu_dist.records import Array, Stop


class Progress(NamedTuple):
    evaluations: int
    budget: int
    failures: int
    busy: int
    workers: int
    best_value: float | None = None
    best_x: Array | None = None
    latest_error: str | None = None
    unit: str = "evaluations"
    regions: tuple[int, int] | None = None  # with several starts: under way, and minima found
    is_outside: bool = False  # the best point so far passes a limit

    def summary(self) -> str:
        best = "" if self.best_value is None else f"best {self.best_value:.8g} | "
        best = "no feasible point yet | " if self.is_outside else best
        regions = "regions {} | minima {} | ".format(*self.regions) if self.regions else ""
        return (
            f"{best}{self.unit} {self.evaluations}/{self.budget} | {regions}"
            f"busy {self.busy}/{self.workers} | failures {self.failures}"
        )


class Halt(NamedTuple):
    """Dispatch nothing more, and wait for what is running until `give_up_at`."""

    stop: Stop
    give_up_at: float


class Supervisor(Protocol):
    @property
    def request(self) -> Halt | None: ...

    def observe(self, progress: Progress) -> None:
        """Called on each turn of the loop."""

    def evaluated(self, progress: Progress) -> None:
        """Called after each recorded evaluation, before any more are dispatched."""
