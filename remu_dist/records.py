"""The plain values that travel between the layers."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
KeyKind = Literal["numbers", "dates", "names"]


class Objective(StrEnum):
    SCALAR = "scalar"
    LEAST_SQUARES = "least_squares"
    INFERRED = "inferred"  # from how many outputs the first successful evaluation has

    def given(self, outputs: Array) -> "Objective":
        if self is not Objective.INFERRED:
            return self
        return Objective.SCALAR if len(outputs) == 1 else Objective.LEAST_SQUARES

    def of(self, outputs: Array) -> float:
        """The number to minimize, given a simulation's outputs. Infinite if it overflows."""
        if self.given(outputs) is Objective.SCALAR:
            return float(outputs[0])
        with np.errstate(over="ignore"):
            return float(np.square(outputs).sum())


class Status(StrEnum):
    """Why a run stopped. Only `CONVERGED` is a success."""

    RUNNING = "running"
    CONVERGED = "converged"
    MAX_EVALS = "max_evals"
    MAX_TIME = "max_time"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    FAILED = "failed"
    BLOCKED = "blocked"
    DIVERGED = "diverged"
    ROUNDED = "rounded"  # a study's templates hid the last steps from the simulation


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
    PROBE = "probe"  # beside the answer, for its error bars
    GIVEN = "given"  # not proposed: an earlier evaluation that the user brought


class Verdict(StrEnum):
    """How one evaluation ended."""

    OK = "ok"
    FAILED = "failed"
    TIMEOUT = "timeout"
    CRASHED = "crashed"  # the simulation took its worker down
    LOST = "lost"  # the worker or its node was taken away


class Basis(NamedTuple):
    """What the solver believed when it proposed a point, so that a late result is judged fairly."""

    radius: float
    centre_value: float = 0.0
    predicted_decrease: float = 0.0
    step_length: float = 0.0
    valid_geometry: bool = False
    centre_id: int | None = None
    noise: float = 0.0  # a standard deviation of the objective; `centre_value` is then smoothed
    region: int | None = None  # with several starts, the one that proposed it
    model: str = ""  # the candidate that was trusted
    probe: int = 0  # its place in the plan of probes round `centre_id`


class Fate(StrEnum):
    """How one of several trust regions stands."""

    SEARCHING = "searching"
    CONVERGED = "converged"
    BLOCKED = "blocked"  # at the edge of failing ground
    MERGED = "merged"
    ABANDONED = "abandoned"

    @property
    def is_a_minimum(self) -> bool:
        return self in {Fate.CONVERGED, Fate.BLOCKED}


class Standing(NamedTuple):
    """One of several trust regions, as of its start or its end."""

    region: int
    fate: Fate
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
    """A point to evaluate: `x`, in the user's coordinates, to be told back under `id`."""

    id: int
    x: Array
    kind: Kind
    _basis: Basis = field(repr=False)

    @cached_property
    def _key(self) -> bytes:
        return key_of(self.x)


def key_of(x: Array) -> bytes:
    """Equal for equal points."""
    return (x + 0.0).tobytes()  # adding zero turns −0.0 into 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of running the simulation once. Times are Unix seconds, taken where it ran."""

    verdict: Verdict
    outputs: Array | None
    error: str | None
    started: float
    finished: float
    worker: str


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A proposal with its checked outcome: one row of the history. A failure's value is NaN."""

    proposal: Proposal
    outcome: Outcome
    value: float

    @property
    def ok(self) -> bool:
        return self.outcome.verdict is Verdict.OK

    @property
    def costs_budget(self) -> bool:
        return self.proposal.kind is not Kind.GIVEN
