"""The distinct minima of a run, from its evaluations and what became of its regions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from remu_dist.records import Array, Evaluation, Fate, Objective, Standing
from remu_dist.solver.best import Best
from remu_dist.solver.multistart.roster import are_one_minimum
from remu_dist.solver.problem import Problem


@dataclass(frozen=True, eq=False)
class Minimum:
    """`converged` is False at the edge of failing ground, and for a best point still on its way."""

    x: Array
    fun: float
    converged: bool
    parameters: dict[str, float] = field(repr=False)


def minima_of(
    problem: Problem,
    evaluations: Sequence[Evaluation],
    standings: Sequence[Standing],
    best: Best,
    has_converged: bool,
) -> list[Minimum]:
    """Best first. The first is always the run's answer."""
    if best.evaluation is None:
        return []
    space, rows = problem.space, {each.proposal.id: each for each in evaluations}

    def minimum(row: Evaluation, value: float, converged: bool) -> Minimum:
        x = row.proposal.x.copy()
        parameters = dict(zip(space.names, x.tolist(), strict=True))
        return Minimum(x, problem.goal.sign * value, converged, parameters)

    others, answer = [], best.evaluation.proposal
    for region, fate, centre_id, smoothed, _ in standings:
        if not fate.is_a_minimum or centre_id is None or smoothed is None:
            continue
        row, converged = rows[centre_id], fate is Fate.CONVERGED
        is_the_answer = are_one_minimum(space, *map(space.to_point, (answer.x, row.proposal.x)))
        if is_the_answer or (problem.options.noisy and region == answer._basis.region):
            has_converged |= converged
        else:
            assert row.outcome.outputs is not None
            squares = problem.objective.given(row.outcome.outputs) is Objective.LEAST_SQUARES
            others.append((smoothed, minimum(row, row.value if squares else smoothed, converged)))
    others.sort(key=lambda pair: pair[0])
    return [minimum(best.evaluation, best.value, has_converged), *(each for _, each in others)]
