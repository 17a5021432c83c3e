"""The distinct minima of a run, from its evaluations and what became of its regions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from remu_dist.records import Array, Evaluation, RegionRecord, RegionStatus
from remu_dist.solver.evidence.incumbent import Incumbent
from remu_dist.solver.methods.multistart.regions import are_one_minimum
from remu_dist.solver.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Minimum:
    """One of the distinct minima in `Result.minima`.

    Attributes
    ----------
    x : ndarray
        Where it lies.
    fun : float
        The value there.
    converged : bool
        False where failures block the way down, and for a best point that is still on its way.
    parameters : dict
        `x`, by parameter name.

    Examples
    --------
    >>> import remu_dist as remu
    >>> fit = remu.least_squares(lambda x: x**2 - 4, [1], bounds=(-5, 5), starts=2, max_evals=100)
    >>> sorted(round(minimum.parameters["x0"], 3) for minimum in fit.minima)
    [-2.0, 2.0]
    """

    x: Array
    fun: float
    converged: bool
    parameters: dict[str, float] = field(repr=False)


def minima_of(
    problem: Problem,
    evaluations: Sequence[Evaluation],
    regions: Sequence[RegionRecord],
    best: Incumbent,
    has_converged: bool,
) -> list[Minimum]:
    """Best first. The first is always the run's answer."""
    if best.evaluation is None:
        return []
    space, rows = problem.space, {each.proposal.id: each for each in evaluations}

    def minimum(row: Evaluation, value: float, converged: bool) -> Minimum:
        x = row.proposal.x.copy()
        parameters = dict(zip(space.names, x.tolist(), strict=True))
        return Minimum(x, problem.objective.sign * value, converged, parameters)

    others, answer = [], best.evaluation.proposal
    for region, status, centre_id, smoothed, _ in regions:
        if not status.is_a_minimum or centre_id is None or smoothed is None:
            continue
        row, converged = rows[centre_id], status is RegionStatus.CONVERGED
        is_the_answer = are_one_minimum(space, *map(space.to_point, (answer.x, row.proposal.x)))
        if is_the_answer or (answer.context.noise and region == answer.context.region):
            has_converged |= converged
        else:
            objective = problem.objective.given(row.outcome.outputs)
            value = objective.reported(objective.value_of(row), smoothed)
            others.append((smoothed, minimum(row, value, converged)))
    others.sort(key=lambda pair: pair[0])
    return [minimum(best.evaluation, best.value, has_converged), *(each for _, each in others)]
