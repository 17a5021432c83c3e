"""Every evaluation so far. It holds their outputs, and derives their values from its objective."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation, Kind, key_of
from remu_dist.solver.problem.limits import MOST_MODELLED
from remu_dist.solver.problem.merit import Merit, Weighing
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space

PENALTY_FACTOR = 1e6  # times the first values: no smooth objective rises so within a radius


class Archive:
    """An evaluation's index is its place in the order of arrival. Points are the solver's.

    With too many parameters to model, it keeps no `points` or `modelled`: they would treble it.
    """

    def __init__(self, space: Space, objective: Objective, is_swept: bool = False) -> None:
        self.space, self._is_lean = space, (is_lean := space.dimension > MOST_MODELLED)
        # The first values end before the search begins, which is sooner after a sweep.
        self._first_count = space.dimension // 2 if is_swept else 2 * space.dimension
        self.evaluations: list[Evaluation] = []
        self._points, self._values = np.empty((64, space.dimension * (not is_lean))), np.empty(64)
        self._indices: dict[bytes | int | None, int] = {}  # by point, and by id
        self.repeats: list[int] = []  # their indices
        self.revalue(objective)

    def revalue(self, objective: Objective) -> None:
        """Derive every value again, under another objective."""
        self.evaluations = [each.unsmoothed() for each in self.evaluations]
        self._derive_all(objective)

    def reweigh(self, weighing: Weighing) -> None:
        """Likewise, under other weights for the limits. Each context says which it was made in."""
        assert self.merit is not None
        self._derive_all(self.merit.weighed(weighing))

    def _adopt(self, objective: Objective) -> None:
        self.objective = objective
        # The same, if it has limits.
        self.merit = objective if isinstance(objective, Merit) and objective.count else None

    def _derive_all(self, objective: Objective) -> None:
        self._adopt(objective)
        self._modelled: list[Array] = []
        self._first_sizes: set[float] = set()
        self.best: int | None = None
        self.first_value, self.modelled_count = np.nan, 0  # but for the limited outputs
        # The size of the objective at the outset: the second smallest of the first values.
        # The smallest may be near zero by chance, and any of the others may be penalties.
        self.level = 0.0
        for index in range(len(self)):
            self._derive(index)

    def add(self, evaluation: Evaluation) -> int:
        index, proposal = len(self), evaluation.proposal
        if index == len(self._values):
            self._points = np.concatenate([self._points, self._points])
            self._values = np.concatenate([self._values, self._values])
        if not self._is_lean:
            self._points[index] = self.space.to_point(proposal.x)
        centre = self.index_of(proposal.context.centre_id) if self._is_lean else None
        self.evaluations.append(
            evaluation.compacted(None if centre is None else self.evaluations[centre])
        )
        self._indices[proposal.id] = self._indices[proposal.key] = index
        self.repeats += [index] * (proposal.kind is Kind.REPEAT)
        self._derive(index)
        return index

    def _derive(self, index: int) -> None:
        evaluation = self.evaluations[index]
        if (outputs := evaluation.outcome.outputs) is None:
            self._modelled.append(np.full(1, np.nan))
            self._values[index] = np.nan
            return
        if (objective := self.objective.given(outputs)) is not self.objective:
            self._adopt(objective)
        modelled = self.objective.modelled(evaluation.proposal.x, outputs)
        self._modelled.append(np.empty(0) if self._is_lean else modelled)
        self._values[index] = value = self.objective.total(modelled)
        self.modelled_count = len(modelled) - (merit.count if (merit := self.merit) else 0)
        if self.best is None or value < self._values[self.best]:
            self.best = index
        if value and len(self._first_sizes) <= self._first_count:
            self._first_sizes.add(abs(value))
            self.level = max(sorted(self._first_sizes)[:2])
        if not self.first_value <= self.ceiling:  # there was none, or it has proved a penalty
            so_far = self._values[: index + 1]
            self.first_value = float(so_far[(so_far <= self.ceiling).argmax()])

    def __len__(self) -> int:
        return len(self.evaluations)

    @property
    def points(self) -> Array:
        return self._points[: len(self.evaluations)]

    @property
    def values(self) -> Array:
        """The objective at each point; NaN where the evaluation failed."""
        return self._values[: len(self.evaluations)]

    @property
    def ceiling(self) -> float:
        """Values above this are taken for penalties, and no model is fitted to them."""
        return PENALTY_FACTOR * self.height

    @property
    def height(self) -> float:
        """The `level`; or, under heavy weights, what it usually costs to pass a limit."""
        return max(self.level, merit.usual_penalty) if (merit := self.merit) else self.level

    def modelled(self, index: int) -> Array:
        """The outputs, as the models see them. A failure has one NaN."""
        return self._modelled[index]

    def variance_at(self, index: int) -> float | None:
        """The objective's, were that a minimum. Outputs with a weight of zero do not count."""
        observations = np.count_nonzero(self._modelled[index][: self.modelled_count])
        freedom = int(observations) - self.space.dimension
        return self.objective.variance(float(self._values[index]), freedom)

    def shortlist(self, count: int) -> NDArray[np.intp]:
        """The latest `count` indices and the best `count`, so a long history is no burden."""
        if len(self) <= 2 * count:
            return np.arange(len(self))
        older = len(self) - count
        best = np.sort(np.argpartition(self.values[:older], count)[:count])
        return np.concatenate([best, np.arange(older, len(self))])

    def index_of(self, identifier: int | bytes | None) -> int | None:
        """By a proposal's id, or by its key."""
        return self._indices.get(identifier)

    def find(self, x: Array) -> int | None:
        """The index of the evaluation at exactly these user's coordinates."""
        return self._indices.get(key_of(x))
