"""What the solver asks of a method. The solver keeps the ids, the budget and the archive."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple, Protocol

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind, Proposal, Stop, key_of

Randomness = Callable[[], np.random.Generator]  # most points need none, and seeding one is slow


class Assignment(NamedTuple):
    x: Array
    kind: Kind
    basis: Basis


def is_among(x: Array, others: Iterable[Proposal]) -> bool:
    return key_of(x) in map(attrgetter("_key"), others)


class Method(Protocol):
    def absorb(self, evaluation: Evaluation, index: int) -> None:
        """Take in the result that the archive holds at `index`."""

    def review(self, running: list[Proposal]) -> Stop | None:
        """Draw the conclusions from the results so far. Asking again costs nothing."""

    def choose(
        self, running: list[Proposal], identifier: int, rng: Randomness
    ) -> Assignment | None:
        """A point for a free worker, or None to wait. It must not change the method's state."""

    def snapshot(self) -> bytes | None:
        """The state just after `absorb`, if that is worth keeping."""

    def skip_ahead(
        self,
        evaluations: Sequence[Evaluation],
        snapshot: bytes | None,
        inherited: int,
        remember: Callable[[Evaluation], object],
    ) -> None:
        """On resuming: `remember` the first evaluations, and take the state that follows them."""
