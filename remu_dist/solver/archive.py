"""Every evaluation so far, in the solver's coordinates."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation, key_of
from remu_dist.solver.problem import Problem

PENALTY_FACTOR = 1e6


class Archive:
    def __init__(self, problem: Problem) -> None:
        self.objective = problem.objective
        self._space, self._goal = problem.space, problem.goal
        self._outputs: list[Array | None] = []
        self._points = np.empty((64, problem.space.dimension))
        self._values = np.empty(64)
        self.evaluations: list[Evaluation] = []
        self._indices_by_id: dict[int, int] = {}
        self._indices: dict[bytes, int] = {}
        self._first_sizes: set[float] = set()
        self.best: int | None = None
        self.first_value = np.nan
        self.outputs_each = 0
        # The size of the objective at the outset: the second smallest of the first values.
        # The smallest may be near zero by chance, and any of the others may be penalties.
        self.level = 0.0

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
    def usable(self) -> NDArray[np.bool_]:
        """Which points a model may be fitted to: neither failures nor penalty values."""
        return self.values <= self.ceiling

    @property
    def ceiling(self) -> float:
        """Values above this are taken for penalties, wherever they lie."""
        return PENALTY_FACTOR * self.level

    def outputs(self, index: int) -> Array:
        """As the models see them."""
        outputs = self._outputs[index]
        assert outputs is not None, "a failed evaluation has no outputs"
        return outputs

    def shortlist(self, count: int) -> NDArray[np.intp]:
        """The latest `count` indices and the best `count`, so a long history is no burden."""
        if len(self) <= 2 * count:
            return np.arange(len(self))
        older = len(self) - count
        best = np.sort(np.argpartition(self.values[:older], count)[:count])
        return np.concatenate([best, np.arange(older, len(self))])

    def index_of(self, identifier: int | None) -> int | None:
        return None if identifier is None else self._indices_by_id.get(identifier)

    def find(self, x: Array) -> int | None:
        """The index of the evaluation at exactly these user's coordinates."""
        return self._indices.get(key_of(x))

    def add(self, evaluation: Evaluation) -> int:
        index, value = len(self), evaluation.value
        if index == len(self._values):
            self._points = np.concatenate([self._points, self._points])
            self._values = np.concatenate([self._values, self._values])
        self._points[index] = self._space.to_point(evaluation.proposal.x)
        self._values[index] = value
        self.evaluations.append(evaluation)
        x, outputs = evaluation.proposal.x, evaluation.outcome.outputs
        self._outputs.append(None if outputs is None else self._goal.modelled(x, outputs))
        self._indices_by_id[evaluation.proposal.id] = index
        self._indices[evaluation.proposal._key] = index
        if evaluation.ok:
            if self.best is None:
                self.first_value, self.outputs_each = value, len(self.outputs(index))
                self.objective = self.objective.given(self.outputs(index))
            if self.best is None or value < self._values[self.best]:
                self.best = index
            if value and len(self._first_sizes) <= 2 * self._space.dimension:
                self._first_sizes.add(abs(value))
                self.level = max(sorted(self._first_sizes)[:2])
        return index
