"""What the solver asks of a method. The solver keeps the ids, the budget and the archive."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from remu_dist.records import Array, Context, Kind, RegionRecord, Request, Stop, key_of

Randomness = Callable[[], np.random.Generator]  # most points need none, and seeding one is slow


class Choice(NamedTuple):
    """A request that has no id yet."""

    x: Array
    kind: Kind
    context: Context


def is_among(x: Array, others: Iterable[Request]) -> bool:
    return key_of(x) in map(attrgetter("key"), others)


class Method(ABC):
    layout = ""  # of what `saved` gives. Snapshots of another are ignored, not migrated
    snapshot_interval = 25  # evaluations: replaying that many takes about as long as saving
    most_replayed = math.inf  # evaluations, on resuming with no snapshot

    # Commands

    @abstractmethod
    def absorb(self, index: int) -> None:
        """Take in the result that the archive holds at `index`."""

    @abstractmethod
    def review(self, running: list[Request]) -> Stop | None:
        """Draw the conclusions from the results so far. Doing so again costs nothing."""

    @abstractmethod
    def restart(self, radius: float | None) -> None:
        """Search on from the archive's best, taking all that it holds as mere data."""

    def restore(self, saved: Any) -> None:
        """The archive holds what it held when this was `saved`."""
        raise NotImplementedError

    # Queries

    @abstractmethod
    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice | None:
        """After `review`: a point for a free worker, or None to wait."""

    def saved(self) -> Any:
        """The state just after `absorb`, as JSON's types and arrays. None if it cannot be kept."""
        return None

    def region_log(self) -> Sequence[RegionRecord]:
        """The starts and ends of several regions, in order. It only ever grows."""
        return ()

    def region_counts(self) -> tuple[int, int] | None:
        """With several regions: how many are under way, and how many minima they have found."""
        return None
