"""Progress on standard error: none unless asked for; then a live line, or plain lines in a file."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from remu_dist.runtime.control import Progress
from remu_dist.text import printable

PLAIN_INTERVAL = 2.0  # seconds between lines, at least
MOST_ERRORS_SHOWN = 3


log = logging.getLogger(__name__)


class Display:
    """It only logs. Subclasses show more."""

    def show(self, progress: Progress) -> None: ...

    def note(self, message: str) -> None:
        log.info(message)

    def warn(self, message: str) -> None:
        log.warning(message)


@contextmanager
def progress_display(shown: bool) -> Iterator[Display]:
    if not shown:
        yield Display()
    elif sys.stderr.isatty():
        columns = (rich.progress.SpinnerColumn(), rich.progress.TimeElapsedColumn())
        text = rich.progress.TextColumn("{task.description}", markup=False)
        console = Console(stderr=True)
        with rich.progress.Progress(*columns, text, console=console, redirect_stdout=False) as live:
            yield LiveLine(live)
    else:
        lines = PlainLines()
        yield lines
        lines.flush()


class ShowsFirstErrors(Display):
    """The first failures are worth reading at once, since they may all have one cause."""

    def __init__(self) -> None:
        self._errors: set[str] = set()

    def warn(self, message: str) -> None:
        self.note(message)

    def show(self, progress: Progress) -> None:
        headline = (progress.latest_error or "").partition("\n")[0]
        if headline and headline not in self._errors and len(self._errors) < MOST_ERRORS_SHOWN:
            self._errors.add(headline)
            self.note(f"An evaluation failed: {printable(progress.latest_error or '')}")


class LiveLine(ShowsFirstErrors):
    def __init__(self, live: rich.progress.Progress) -> None:
        super().__init__()
        self._live, self._task = live, live.add_task("starting", total=None)

    def show(self, progress: Progress) -> None:
        super().show(progress)
        self._live.update(self._task, description=progress.summary())

    def note(self, message: str) -> None:
        self._live.console.print(
            message, markup=False, highlight=False, emoji=False, soft_wrap=True
        )


class PlainLines(ShowsFirstErrors):
    def __init__(self) -> None:
        super().__init__()
        self._latest = self._printed = ""
        self._next_line_at = 0.0

    def show(self, progress: Progress) -> None:
        super().show(progress)
        self._latest = progress.summary()
        if time.monotonic() >= self._next_line_at:
            self.flush()

    def flush(self) -> None:
        if self._latest != self._printed:
            self.note(f"{time.strftime('%H:%M:%S')} {self._latest}")
            self._printed, self._next_line_at = self._latest, time.monotonic() + PLAIN_INTERVAL

    def note(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
