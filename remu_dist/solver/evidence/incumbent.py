"""Which evaluation is the answer so far. The rows alone decide it, so a reader needs no solver."""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import takewhile
from operator import attrgetter

from remu_dist.records import Context, Evaluation, Kind, outputs_of
from remu_dist.solver.problem.merit import is_feasible_in, penalty_in
from remu_dist.solver.problem.problem import Problem

SIGNIFICANT = 3.0  # deviations of the noise: the usual three sigma
SELECTION_BIAS = 6.0  # deviations: the lowest of many regions, each the lowest of many draws

Rows = dict[int, tuple[Evaluation, float]]  # the successes with their values, by id


def is_accepted(context: Context, value: float) -> bool:
    """Whether a refining step stands. Never decide on a difference that is less than the noise."""
    return value <= context.centre_value + SIGNIFICANT * math.sqrt(2) * context.noise


class Incumbent:
    """The lowest value; but under noise that is a lucky draw, so the models' choice instead."""

    def __init__(self, problem: Problem, outdone: Collection[int] = ()) -> None:
        """Under noise, the choices of the `outdone` regions do not count."""
        self._problem, self._outdone = problem, outdone
        self._rows: Rows = {}
        self._regions: dict[int | None, _RegionBest] = defaultdict(_RegionBest)
        self._overall, self._is_noisy = _RegionBest(), False
        self.evaluation: Evaluation | None = None
        self.value = math.nan

    def add(self, evaluation: Evaluation, value: float) -> None:
        """In order of arrival, and within the bounds."""
        if evaluation.ok:
            self._rows[evaluation.proposal.id] = evaluation, value
        context = evaluation.proposal.context
        self._is_noisy |= context.noise > 0
        if context.region not in self._outdone:
            self._regions[context.region].add(evaluation, value, self._rows)
        if not self._is_noisy or not self._regions:
            (best := self._overall).add(evaluation, value, self._rows)
        else:
            noise = max(self._regions.values(), key=attrgetter("smoothed_results")).noise
            best = min(self._regions.values(), key=lambda each: self._unbiased(each, noise))
        if best.id is not None:
            self.evaluation, recorded = self._rows[best.id]
            self.value = self._reported(self.evaluation, recorded, best.value)

    def is_feasible(self, evaluation: Evaluation) -> bool:
        return evaluation.ok

    def _reported(self, evaluation: Evaluation, recorded: float, smoothed: float) -> float:
        objective = self._problem.objective.given(evaluation.outcome.outputs)
        return objective.reported(recorded, smoothed)

    def _unbiased(self, best: "_RegionBest", noise: float) -> float:
        """The lowest of many young regions is a lucky draw too."""
        rounds = best.smoothed_results / (self._problem.space.dimension + 1)
        return best.value + SELECTION_BIAS * noise / math.sqrt(1 + rounds)


class FeasibleIncumbent(Incumbent):
    """With limits: the best of the points that meet them, or else the one that passes them least.

    Each row is judged by the weights and tolerances of its own context, and a centre by later ones.
    """

    def __init__(
        self, problem: Problem, outdone: Collection[int], confirmed: Collection[int]
    ) -> None:
        """A check has `confirmed` some rows, and knew more of the noise than their contexts do."""
        super().__init__(problem, outdone)
        self._confirmed, self._further = confirmed, problem.further
        self._outside: dict[int | None, tuple[Evaluation, float]] = {}
        self._values: dict[int, float] = {}  # of the rows inside, without any penalty
        self._least_violation = math.inf

    def is_feasible(self, evaluation: Evaluation) -> bool:
        return evaluation.proposal.id in self._rows

    def add(self, evaluation: Evaluation, value: float) -> None:
        context = evaluation.proposal.context
        centre = self._outside.get(context.centre_id)
        if centre and self._meets(centre[0], context):
            self._admit(*self._outside.pop(centre[0].proposal.id), context)
        if not evaluation.ok:
            super().add(evaluation, value)
        elif self._meets(evaluation, context):
            self._admit(evaluation, value, context)
        else:
            self._set_aside(evaluation, value)

    def _meets(self, evaluation: Evaluation, context: Context) -> bool:
        is_confirmed = bool(context.weights) and evaluation.proposal.id in self._confirmed
        return is_confirmed or is_feasible_in(context, self._further, outputs_of(evaluation))

    def _admit(self, evaluation: Evaluation, value: float, context: Context) -> None:
        self._values[evaluation.proposal.id] = value
        super().add(evaluation, value + penalty_in(context, self._further, outputs_of(evaluation)))

    def _set_aside(self, evaluation: Evaluation, value: float) -> None:
        self._outside[evaluation.proposal.id] = evaluation, value
        # As a failure, since its context may still name a better centre.
        super().add(Evaluation(evaluation.proposal, evaluation.outcome.as_failure("")), math.nan)
        violation = self._further.violation(outputs_of(evaluation))
        if not self._rows and violation < self._least_violation:
            self.evaluation, self.value, self._least_violation = evaluation, value, violation

    def _reported(self, evaluation: Evaluation, recorded: float, smoothed: float) -> float:
        value = self._values[evaluation.proposal.id]
        return super()._reported(evaluation, value, value if smoothed == recorded else smoothed)


def incumbent_for(
    problem: Problem, outdone: Collection[int] = (), confirmed: Collection[int] = ()
) -> Incumbent:
    if problem.options.limits:
        return FeasibleIncumbent(problem, outdone, confirmed)
    return Incumbent(problem, outdone)


class _RegionBest:
    """A proposal notes the centre that the models had chosen, and its smoothed value.

    A result that they had not seen then replaces that centre only if it is significantly lower.
    """

    def __init__(self) -> None:
        self.id: int | None = None
        self.value, self.noise, self.smoothed_results = math.inf, 0.0, 0
        self._chosen_by, self._to_beat = -1, (math.inf, 0)

    def add(self, evaluation: Evaluation, value: float, rows: Rows) -> None:
        proposal, context = evaluation.proposal, evaluation.proposal.context
        is_latest = context.centre_id in rows and proposal.id > self._chosen_by
        if is_latest and self.noise and not context.noise and proposal.kind is Kind.STEP:
            self._unsmooth(context.region, rows)  # probes have shown that there is no noise
        self._consider(proposal.id, value)
        self.smoothed_results += context.noise > 0
        if context.noise and is_latest:
            self._chosen_by, self.noise = proposal.id, context.noise
            self.id, self.value = context.centre_id, context.centre_value
            self._to_beat = context.centre_value - SIGNIFICANT * context.noise, 0
            since, newest_first = evaluation.outcome.started, reversed(rows.values())
            for row, unseen in takewhile(lambda row: row[0].outcome.finished > since, newest_first):
                if row.proposal.context.region == context.region:
                    self._consider(row.proposal.id, unseen)
        is_unbeaten = self.id == context.centre_id or value <= self.value + SIGNIFICANT * self.noise
        if proposal.kind is Kind.REFINE and is_unbeaten and is_accepted(context, value):
            expected = context.centre_value - context.predicted_decrease
            self.id, self.value = proposal.id, expected if context.noise else value
            self._to_beat = self.value - SIGNIFICANT * context.noise, 0

    def _unsmooth(self, region: int | None, rows: Rows) -> None:
        self.noise, self._to_beat = 0.0, (math.inf, 0)
        for row, value in rows.values():
            if row.proposal.context.region == region:
                self._consider(row.proposal.id, value)

    def _consider(self, identifier: int, value: float) -> None:
        if (value, identifier) < self._to_beat:  # never so for NaN
            self._to_beat, self.id, self.value = (value, identifier), identifier, value
