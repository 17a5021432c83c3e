"""The caller's side of a run: the display, the user's callback, and signals."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from remu_dist.records import Status, Stop
from remu_dist.runtime.control import Halt, Progress

BY_CALLBACK = Stop(Status.CALLBACK, "Stopped by the callback.")
BY_SIGNAL = Stop(Status.INTERRUPTED, "Stopped by a signal.")
SAME_SIGNAL = 0.1  # seconds: `make` and `timeout` pass on a signal that the process also got itself
CLEARING_UP = 5.0  # seconds for which further signals do not interrupt the shutdown

Callback = Callable[[Progress], bool]  # True stops the run


class Display:
    """Quiet, but for warnings. Subclasses show more."""

    def show(self, progress: Progress) -> None: ...

    def note(self, message: str) -> None: ...

    def warn(self, message: str) -> None:
        logging.getLogger("remu_dist").warning(message)


class Watcher:
    def __init__(self, display: Display, callback: Callback | None, grace: float) -> None:
        self.display = display
        self.callback = callback
        self.request: Halt | None = None
        self._grace = grace
        self._signalled_at: float | None = None
        self._announced = False

    def observe(self, progress: Progress) -> None:
        if self._signalled_at is not None and not self._announced:
            self._announced = True
            self.display.note(
                f"Stopping: waiting up to {self._grace:g} s for running evaluations. "
                "A second signal stops at once."
            )
        self.display.show(progress)

    def evaluated(self, progress: Progress) -> None:
        if self.callback and not self.request and self.callback(progress):
            self.request = Halt(BY_CALLBACK, time.time() + self._grace)

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM asks for a halt. The second raises `KeyboardInterrupt`."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        numbers = (signal.SIGINT, signal.SIGTERM)
        previous = [signal.signal(number, self._on_signal) for number in numbers]
        try:
            yield
        finally:
            for number, handler in zip(numbers, previous, strict=True):
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _on_signal(self, *_: object) -> None:
        now = time.time()
        if self._signalled_at is None:
            self._signalled_at = now
            self.request = Halt(BY_SIGNAL, now + self._grace)
        elif now - self._signalled_at > SAME_SIGNAL:
            self._signalled_at = now + CLEARING_UP
            raise KeyboardInterrupt
