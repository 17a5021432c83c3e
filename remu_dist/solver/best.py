"""Which evaluation is the answer so far. The rows alone decide it, so a reader needs no solver."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from functools import partial
from itertools import takewhile
from operator import attrgetter

from remu_dist.records import Evaluation, Objective
from remu_dist.solver.problem import Problem

CLEARLY, LUCK = 3.0, 6.0  # deviations of the noise


class Best:
    """The lowest value; but under noise that is a lucky draw, so the models' choice instead."""

    def __init__(self, problem: Problem, outdone: Collection[int] = ()) -> None:
        """Under noise, the choices of the `outdone` regions do not count."""
        self._problem, self._outdone = problem, outdone
        self._rows: dict[int, Evaluation] = {}
        self._choices: dict[int | None, _Choice] = defaultdict(partial(_Choice, self._rows))
        self.evaluation: Evaluation | None = None
        self.value = math.nan

    def add(self, evaluation: Evaluation) -> None:
        """In order of arrival, and within the bounds."""
        basis = evaluation.proposal._basis
        if evaluation.ok:
            self._rows[evaluation.proposal.id] = evaluation
        if (region := basis.region if self._problem.options.noisy else None) in self._outdone:
            return
        self._choices[region].add(evaluation)
        noise = max(self._choices.values(), key=attrgetter("smoothed_results")).noise
        choice = min(self._choices.values(), key=partial(self._without_luck, noise))
        if (best := choice.evaluation) is not None:
            assert best.outcome.outputs is not None
            # A sum of squares must stay that of its residuals. Noise raises it, so is no flattery.
            squares = self._problem.objective.given(best.outcome.outputs) is Objective.LEAST_SQUARES
            self.evaluation, self.value = best, best.value if squares else choice.value

    def _without_luck(self, noise: float, choice: _Choice) -> float:
        """The lowest of many young regions is a lucky draw too."""
        rounds = choice.smoothed_results / (self._problem.space.dimension + 1)
        return choice.value + LUCK * noise / math.sqrt(1 + rounds)


class _Choice:
    """One region's. A proposal notes the centre that the models had chosen, and its smoothed value.

    A result that they had not seen then replaces that centre only if it is clearly lower.
    """

    def __init__(self, rows: dict[int, Evaluation]) -> None:
        self._rows = rows
        self._chosen_by = -1
        self._to_beat = math.inf, 0
        self.evaluation: Evaluation | None = None
        self.value, self.smoothed_results = math.inf, 0
        self.noise = 0.0

    def add(self, evaluation: Evaluation) -> None:
        proposal, basis = evaluation.proposal, evaluation.proposal._basis
        if evaluation.ok:
            self._consider(evaluation)
        self.smoothed_results += basis.noise > 0
        if basis.noise and basis.centre_id in self._rows and proposal.id > self._chosen_by:
            self._chosen_by, self.noise = proposal.id, basis.noise
            self.evaluation, self.value = self._rows[basis.centre_id], basis.centre_value
            self._to_beat = basis.centre_value - CLEARLY * basis.noise, 0
            since, newest_first = evaluation.outcome.started, reversed(self._rows.values())
            for unseen in takewhile(lambda row: row.outcome.finished > since, newest_first):
                if unseen.proposal._basis.region == basis.region:
                    self._consider(unseen)

    def _consider(self, evaluation: Evaluation) -> None:
        if (rank := (evaluation.value, evaluation.proposal.id)) < self._to_beat:
            self._to_beat, self.evaluation, self.value = rank, evaluation, evaluation.value
