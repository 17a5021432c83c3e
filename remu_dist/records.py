"""The plain values that travel between the layers."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
KeyKind = Literal["numbers", "dates", "names"]

LONGEST_KEY = 800  # bytes: a longer one is worth hashing, to save its memory


class Status(StrEnum):
    """Why a run stopped. Each member is also a string, such as ``"converged"``.

    Attributes
    ----------
    RUNNING
        The run is not over yet.
    CONVERGED
        Evaluations round the best point show it to be a minimum.
    UNCONFIRMED
        The search can get no further, but its probes do not show a minimum. The message says why.
    INFEASIBLE
        The search can get no further, and no point has met the limits on the outputs.
    MAX_EVALS, MAX_TIME, CALLBACK
        The keyword of that name stopped the run.
    INTERRUPTED
        A signal stopped the run, or it was killed. It can be continued from its store.
    FAILED
        Too many evaluations failed in a row, or the residuals are past the limit.
    BLOCKED
        The objective still falls toward points where the simulation fails.
    DIVERGED
        The parameters ran away. There may be no minimum.
    ROUNDED
        A study's templates hid the last steps from the simulation.

    Examples
    --------
    >>> import remu_dist as remu
    >>> remu.minimize(lambda x: x @ x, [1, 2], max_evals=3).status is remu.Status.MAX_EVALS
    True
    """

    RUNNING = "running"
    CONVERGED = "converged"
    UNCONFIRMED = "unconfirmed"
    INFEASIBLE = "infeasible"
    MAX_EVALS = "max_evals"
    MAX_TIME = "max_time"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    FAILED = "failed"
    BLOCKED = "blocked"
    DIVERGED = "diverged"
    ROUNDED = "rounded"


class Stop(NamedTuple):
    status: Status
    message: str


class Kind(StrEnum):
    """Why a point was proposed."""

    START = "start"
    STEP = "step"
    IMPROVE = "improve"
    DETOUR = "detour"
    REPEAT = "repeat"  # all but at the centre, to measure the noise
    SAMPLE = "sample"  # of the whole box, in search of a start for another region
    HOP = "hop"  # likewise, but from a minimum
    PROBE = "probe"  # beside an answer, to check it and for its error bars
    REFINE = "refine"  # the step that the probes point to
    GIVEN = "given"  # not proposed: an earlier evaluation that the user brought


class Verdict(StrEnum):
    """How one evaluation ended."""

    OK = "ok"
    FAILED = "failed"
    TIMEOUT = "timeout"
    CRASHED = "crashed"  # the simulation took its worker down
    LOST = "lost"  # the worker or its node was taken away


class Context(NamedTuple):
    """What the solver believed when it proposed a point, so that a late result is judged fairly."""

    radius: float = 0.0
    centre_value: float = 0.0
    predicted_decrease: float = 0.0
    step_length: float = 0.0
    is_poised: bool = False  # as well as it could be
    centre_id: int | None = None
    noise: float = 0.0  # a standard deviation of the objective; `centre_value` is then smoothed
    region: int | None = None  # with several starts, the one that proposed it
    model: str = ""  # the candidate that was trusted
    batch: int | None = None  # shared by the probes that were planned together round `centre_id`
    probe: int = 0  # the line that it lies on, among those
    ceiling: float | None = None  # a probe with a higher value has met a penalty
    # With limits, for each further output: the merit function's weights, by which the values above
    # were made, and by how much the output may pass a limit and still count as within it.
    weights: Sequence[float] = ()
    tolerances: Sequence[float] = ()


# The `model` of a sweep's probes, and of the points between two sweeps. Stores hold these words.
FORWARD, CENTRAL, SECANT = "forward differences", "central differences", "secant updates"


class RegionStatus(StrEnum):
    """How one of several trust regions stands."""

    SEARCHING = "searching"
    CONVERGED = "converged"
    BLOCKED = "blocked"  # at the edge of a hidden constraint
    MERGED = "merged"
    ABANDONED = "abandoned"

    @property
    def is_a_minimum(self) -> bool:
        return self in {RegionStatus.CONVERGED, RegionStatus.BLOCKED}


class RegionRecord(NamedTuple):
    """One of several trust regions, as of its start or its end."""

    region: int
    status: RegionStatus
    centre_id: int | None
    value: float | None  # under noise, as the models have it
    into: int | None = None  # the region that it merged into


class Series(NamedTuple):
    """Observations of one quantity. It was simulated as `observed + sigma * outputs[places]`."""

    name: str
    key_name: str
    key_kind: KeyKind
    keys: NDArray[Any]  # dates are seconds since 1970
    observed: Array
    sigma: Array
    places: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A point to evaluate, from `Optimizer.ask`.

    Attributes
    ----------
    id : int
        Tell the result back under this number.
    x : ndarray
        The full parameter vector, in your coordinates and within the bounds.
    kind : str
        Why it was proposed, as in the ``kind`` column of `Result.history`.

    Examples
    --------
    >>> import remu_dist as remu
    >>> proposal = remu.Optimizer([3.0, 4.0]).ask()
    >>> print(proposal.id, proposal.x, proposal.kind)
    0 [3. 4.] start
    """

    id: int
    x: Array
    kind: Kind


@dataclass(frozen=True, eq=False)
class Request(Proposal):
    """A proposal as the solver and the store keep it. Users see only the `Proposal`."""

    context: Context

    @cached_property
    def key(self) -> bytes:
        return key_of(self.x)

    def unsmoothed(self) -> "Request":
        """Without its claims about values, which another objective has made void."""
        return Request(self.id, self.x, self.kind, self.context._replace(noise=0.0, ceiling=None))


class AxisRequest(Request):
    """One that differs from its centre in a single parameter, and keeps only that.

    With thousands of parameters, such probes are most of a run, and would be most of its memory.
    """

    _centre: Request
    _place: int
    _value: float

    def __init__(self, request: Request, centre: Request, place: int) -> None:
        vars(self).update(id=request.id, kind=request.kind, context=request.context)
        vars(self).update(_centre=centre, _place=place, _value=float(request.x[place]))

    @property
    def x(self) -> Array:
        x = self._centre.x.copy()
        x[self._place] = self._value
        return x


def key_of(x: Array) -> bytes:
    """Equal for equal points."""
    key = (x + 0.0).tobytes()  # adding zero turns −0.0 into 0.0
    return key if len(key) <= LONGEST_KEY else hashlib.sha256(key).digest()


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of running the simulation once. Times are Unix seconds, taken where it ran."""

    verdict: Verdict
    outputs: Array | None
    error: str | None
    started: float
    finished: float
    worker: str

    def as_failure(self, error: str) -> "Outcome":
        return Outcome(Verdict.FAILED, None, error, self.started, self.finished, self.worker)

    def compacted(self, centre: "Outcome") -> "Outcome":
        """The same, in less memory if most of its outputs are the centre's."""
        own, others = self.outputs, centre.outputs
        if own is None or others is None or len(own) != len(others):
            return self
        places = _places_of_changes(own, others)
        return SparseOutcome(self, centre, places) if 2 * len(places) < len(own) else self


class SparseOutcome(Outcome):
    """One that keeps only the outputs in which it differs from its centre.

    A prior may arrive as thousands of residuals, of which one parameter moves only a few.
    """

    _centre: Outcome
    _places: NDArray[np.int32]
    _values: Array

    def __init__(self, outcome: Outcome, centre: Outcome, places: NDArray[np.intp]) -> None:
        assert outcome.outputs is not None
        vars(self).update(vars(outcome), outputs=None, _centre=centre)
        vars(self).update(_places=places.astype(np.int32), _values=outcome.outputs[places])

    @property
    def outputs(self) -> Array:
        outputs: Array = np.array(self._centre.outputs)
        outputs[self._places] = self._values
        return outputs


def _places_of_changes(one: Array, other: Array) -> NDArray[np.intp]:
    return np.flatnonzero(one.view(np.uint64) != other.view(np.uint64))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A proposal with its checked outcome: one row of the history. An objective gives its value."""

    proposal: Request
    outcome: Outcome

    @property
    def ok(self) -> bool:
        return self.outcome.verdict is Verdict.OK

    def unsmoothed(self) -> "Evaluation":
        return Evaluation(self.proposal.unsmoothed(), self.outcome)

    def compacted(self, centre: "Evaluation | None") -> "Evaluation":
        """The same, in less memory if it is a long point beside that centre."""
        if centre is None or (x := self.proposal.x).nbytes <= LONGEST_KEY:
            return self
        if len(places := _places_of_changes(x, centre.proposal.x)) != 1:
            return self
        request = AxisRequest(self.proposal, centre.proposal, int(places[0]))
        return Evaluation(request, self.outcome.compacted(centre.outcome))

    @property
    def costs_budget(self) -> bool:
        return self.proposal.kind is not Kind.GIVEN


def outputs_of(evaluation: Evaluation) -> Array:
    """Of a success."""
    assert evaluation.outcome.outputs is not None
    return evaluation.outcome.outputs
