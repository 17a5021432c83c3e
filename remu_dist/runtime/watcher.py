"""The caller's side of a run: the display, the log, the user's callback, and signals."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from remu_dist.records import Status, Stop
from remu_dist.runtime.control import Halt, Progress
from remu_dist.runtime.display import Display
from remu_dist.text import printable

BY_CALLBACK = Stop(Status.CALLBACK, "Stopped by the callback.")
BY_SIGNAL = Stop(Status.INTERRUPTED, "Stopped by a signal.")
SAME_SIGNAL = 0.1  # seconds: `make` and `timeout` pass on a signal that the process also got itself
CLEARING_UP = 5.0  # seconds for which further signals do not interrupt the shutdown

log = logging.getLogger(__name__)

Callback = Callable[[Progress], bool]  # True stops the run


class Watcher:
    def __init__(self, display: Display, callback: Callback | None, grace: float) -> None:
        self.display = display
        self.callback = callback
        self.request: Halt | None = None
        self._grace = grace
        self._signalled_at: float | None = None
        self._announced = False
        self._seen: Progress | None = None

    def observe(self, progress: Progress) -> None:
        if self._signalled_at is not None and not self._announced:
            self._announced = True
            self.display.note(
                f"Stopping: waiting up to {self._grace:g} s for running evaluations. "
                "A second signal stops at once."
            )
        self.display.show(progress)
        self._log(progress)

    def _log(self, now: Progress) -> None:
        before, self._seen = self._seen or now, now
        if now.failures > before.failures:
            log.info("An evaluation failed: %s", printable(now.latest_error or ""))
        if now.evaluations > before.evaluations or before is now:
            level = logging.DEBUG if now.best_value == before.best_value else logging.INFO
            if log.isEnabledFor(level):
                log.log(level, now.summary())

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
