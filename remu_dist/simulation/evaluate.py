"""Running a simulation once, and turning whatever happens into an `Outcome`."""

import signal
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from remu_dist import checks
from remu_dist.errors import InputError
from remu_dist.records import Array, Outcome, Verdict

Simulation = Callable[[Array], object]
LONGEST_ERROR = 4000  # characters


class SimulationError(Exception):
    """A failure whose message says it all, with no need of a traceback."""


class KilledFromOutsideError(SimulationError):
    """The simulation was ended by a signal that programs do not bring on themselves."""


class PartialFailureError(SimulationError):
    """A failure, with outputs from before it that are worth keeping."""

    def __init__(self, cause: BaseException, outputs: Array) -> None:
        super().__init__(describe(cause))
        self.outputs = outputs


class OutOfTime(BaseException):
    """Not an `Exception`, so that the simulation's own handlers let it through."""


def evaluate(simulation: Simulation, x: Array, worker: str, timeout: float | None) -> Outcome:
    """Only `KeyboardInterrupt` escapes. A `timeout` needs the main thread."""
    started = time.time()
    verdict, outputs, error = Verdict.FAILED, None, None
    try:
        with _time_limit(timeout):
            returned = simulation(x.copy())
        verdict, outputs = Verdict.OK, as_outputs(returned)
    except KeyboardInterrupt:
        raise
    except OutOfTime as expiry:
        lines = [f"timed out after {timeout:g} s", *getattr(expiry, "__notes__", ())]
        verdict, error = Verdict.TIMEOUT, "\n".join(lines)
    except KilledFromOutsideError as failure:
        verdict, error = Verdict.LOST, str(failure)
    except PartialFailureError as failure:
        outputs, error = failure.outputs, str(failure)
    except SimulationError as failure:
        error = str(failure)
    except BaseException as failure:  # sys.exit included
        error = describe(failure)
    return Outcome(verdict, outputs, error, started, time.time(), worker)


def told(returned: object, started: float, further: int = 0) -> Outcome:
    """The outcome of an evaluation that the caller has run itself, and that has just finished."""
    try:
        verdict, outputs, error = Verdict.OK, as_outputs(returned, further), None
    except SimulationError as failure:
        verdict, outputs, error = Verdict.FAILED, None, str(failure)
    return Outcome(verdict, outputs, error, started, time.time(), "caller")


def as_outputs(returned: object, further: int = 0) -> Array:
    """A private flat vector of what a simulation returned: a pair, if it has `further` outputs."""
    if returned is None:
        raise SimulationError("returned None")
    if further:
        return _joined(returned, further)
    if _has_masked_values(returned):
        raise SimulationError("returned masked values")
    try:
        return checks.numbers("the simulation's result", returned, "real numbers").ravel()
    except InputError as error:
        raise SimulationError(str(error)) from None


def _joined(returned: object, further: int) -> Array:
    if not isinstance(returned, list | tuple) or len(returned) != 2:
        raise SimulationError(
            "returned no pair; with outputs or limits it must return (value or residuals, "
            "further outputs)"
        )
    first, second = map(as_outputs, returned)
    if len(second) != further:
        raise SimulationError(
            f"returned {len(second)} further outputs, but outputs and limits describe {further}"
        )
    return np.append(first, second)


def _has_masked_values(returned: object) -> bool:
    """Making one array of a list would drop its parts' masks, and bare what they hide."""
    if isinstance(returned, list | tuple):
        return any(_has_masked_values(part) for part in returned if not isinstance(part, float))
    return bool(np.ma.is_masked(returned))


def describe(failure: BaseException) -> str:
    """The exception first, since one line is all that most displays show; then where it arose."""
    headline = "".join(traceback.format_exception_only(failure)).strip()
    package = Path(__file__).parents[1]
    frames = traceback.extract_tb(failure.__traceback__)
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)]
    where = "".join(traceback.format_list(theirs[-4:]))
    return f"{headline[:LONGEST_ERROR]}\n{where[-LONGEST_ERROR:]}".rstrip()


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """Interrupts Python code and system calls. Compiled code ends only with its worker."""
    if seconds is None:
        yield
        return

    def expire(*_: object) -> None:
        raise OutOfTime

    previous_handler = signal.signal(signal.SIGALRM, expire)
    previous_timer = signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e9))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler)
        signal.setitimer(signal.ITIMER_REAL, *previous_timer)
