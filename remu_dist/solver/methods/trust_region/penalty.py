"""The merit function's weights, and how nearly a limit must be met. All follow from the slopes."""

import numpy as np

from remu_dist.records import Array, Context
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.stencil import outputs_of
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.problem.constrained import ConstrainedProblem
from remu_dist.solver.problem.merit import Merit, Weighing, penalty_in

LEAST_MARGIN, NEW_MARGIN = 1.2, 2.0  # over what is needed: a weight is raised seldom, and amply
DRIFT = 30.0  # the factor by which a unit may be off before the models are begun afresh
LARGEST_WEIGHT = 1e12  # times its unit: limits that cannot be met must not make it overflow


@np.errstate(all="ignore")
def first_weighing(archive: Archive, merit: Merit) -> Weighing:
    """By the typical change among the first results."""
    usable = np.flatnonzero(~np.isnan(archive.values))[: 2 * archive.space.dimension + 1]
    own, limited = merit.parts(np.array([archive.modelled(index) for index in usable]))
    values = np.array(list(map(merit.base.total, own)))
    sizes = np.array([_typical(np.abs(each - each[0]), each[0]) for each in limited.T])
    change, rise = _typical(lengths_of(own - own[0]), 0), _typical(np.abs(values - values[0]), 0)
    return Weighing(change / sizes, 0.3 * rise / sizes)


def _typical(changes: Array, level: float) -> float:
    felt = changes[(changes > 0) & (changes < np.inf)]
    return float(np.median(felt)) if len(felt) else abs(level) or 1.0


def as_proposed(archive: Archive, index: int) -> tuple[Context, float]:
    """A step's context and value under the weights that chose it, shifted to today's level."""
    row, value = archive.evaluations[index], float(archive.values[index])
    context, merit = row.proposal.context, archive.merit
    centre = archive.index_of(context.centre_id)
    if merit is None or centre is None or not row.ok:
        return context, value
    today = context._replace(weights=merit.for_each_output(merit.weights))

    def gain(outputs: Array) -> float:
        return penalty_in(today, merit.further, outputs) - penalty_in(
            context, merit.further, outputs
        )

    if not (shift := gain(outputs_of(archive.evaluations[centre]))) and not gain(outputs_of(row)):
        return context, value
    level = context.centre_value + shift if context.noise else float(archive.values[centre])
    return context._replace(centre_value=level), value - gain(outputs_of(row)) + shift


def needed(iteration: Iteration) -> Weighing | None:
    feasibility = iteration.feasibility
    return feasibility and raised(feasibility.merit, feasibility.problem)


@np.errstate(all="ignore")
def raised(merit: Merit, problem: ConstrainedProblem) -> Weighing | None:
    """Above the multipliers, and enough to make the step a descent. None if they are already."""
    step, limits = problem.within(1.0).displacement, problem.limits
    multipliers = np.abs(problem.multipliers_within(1.0)) * merit.units
    weights, ratio = merit.weights, float(lengths_of(multipliers / merit.weights))
    if LEAST_MARGIN * ratio > 1:
        if 1:
            weights = np.fmax(
                weights, NEW_MARGIN * multipliers * np.sqrt(np.count_nonzero(multipliers))
            )
        else:
            weights = weights * NEW_MARGIN * ratio
    limits = limits._replace(weights=weights / merit.units)
    relief, rise = limits.penalty(0 * step) - limits.penalty(step), -problem.boxed.at(step).decrease
    if 0 < relief < LEAST_MARGIN * rise:
        weights = weights * NEW_MARGIN * rise / relief
    if weights is merit.weights or not np.isfinite(weights).all():
        return None
    return Weighing(merit.units, weights)
