"""When a run must stop dispatching, and how long it may then wait."""

import math
from collections import deque
from statistics import median

from remu_dist.records import Outcome, Status, Stop, Verdict
from remu_dist.runtime.control import Halt

OUT_OF_TIME = Stop(Status.MAX_TIME, "Stopped at the time limit, max_time.")


class Schedule:
    def __init__(self, deadline: float = math.inf) -> None:
        self._deadline = deadline
        self._durations: deque[float] = deque(maxlen=25)
        self._closing = False

    def note(self, outcome: Outcome) -> None:
        if outcome.verdict is Verdict.OK:
            self._durations.append(outcome.finished - outcome.started)

    def halt(self, now: float, request: Halt | None) -> Halt | None:
        """An evaluation that would probably be cut off by the deadline is not worth starting."""
        if request:
            return request._replace(give_up_at=min(request.give_up_at, self._deadline))
        self._closing |= now + median(self._durations or [0.0]) >= self._deadline
        return Halt(OUT_OF_TIME, self._deadline) if self._closing else None
