"""Which evaluation is the answer so far. The rows alone decide it, so a reader needs no solver."""

import math
from itertools import takewhile

from remu_dist.records import Evaluation, Objective
from remu_dist.solver.problem import Problem

CLEARLY = 3.0  # deviations of the noise


class Best:
    """The lowest value; but under noise that is a lucky draw, so the models' choice instead.

    A proposal notes the centre that the models had chosen, and its smoothed value. A result that
    they had not seen then replaces that centre only if it is clearly lower.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows: dict[int, Evaluation] = {}
        self._chosen_by = -1
        self._to_beat = math.inf, 0
        self.evaluation: Evaluation | None = None
        self.value = math.nan

    def add(self, evaluation: Evaluation) -> None:
        """In order of arrival, and within the bounds."""
        proposal, basis = evaluation.proposal, evaluation.proposal._basis
        if evaluation.ok:
            self._rows[proposal.id] = evaluation
            self._consider(evaluation)
        if basis.noise and basis.centre_id in self._rows and proposal.id > self._chosen_by:
            self._chosen_by = proposal.id
            self._take(self._rows[basis.centre_id], basis.centre_value)
            self._to_beat = basis.centre_value - CLEARLY * basis.noise, 0
            since, newest_first = evaluation.outcome.started, reversed(self._rows.values())
            for unseen in takewhile(lambda row: row.outcome.finished > since, newest_first):
                self._consider(unseen)

    def _consider(self, evaluation: Evaluation) -> None:
        if (rank := (evaluation.value, evaluation.proposal.id)) < self._to_beat:
            self._to_beat = rank
            self._take(evaluation, evaluation.value)

    def _take(self, evaluation: Evaluation, smoothed: float) -> None:
        outputs = evaluation.outcome.outputs
        assert outputs is not None
        # A sum of squares must stay that of its residuals. Noise raises it, so it is no flattery.
        squares = self._problem.objective.given(outputs) is Objective.LEAST_SQUARES
        self.evaluation, self.value = evaluation, evaluation.value if squares else smoothed
