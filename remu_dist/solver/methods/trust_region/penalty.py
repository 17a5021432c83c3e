"""The merit function's weights: above the multipliers, and not far above.

A heavy weight makes every error in a limit's model look like a poor step, so the search crawls.
"""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Context, outputs_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.trust_region.feasibility import Feasibility
from remu_dist.solver.problem.merit import Merit, Weighing

LEAST_MARGIN, NEW_MARGIN = 1.2, 2.0  # over what is needed: a weight is raised seldom, and amply
# Times the objective's slope over the output's, which is the size of a usual multiplier.
FIRST_WEIGHT, LEAST_WEIGHT = 0.3, 0.1
TOO_HEAVY, FASTEST_FALL = 2.0, 4.0  # times a new weight, and for each new centre
FAR_OUTSIDE = 30.0  # times an output's first changes, which is what about a whole scale does to it
LEAST_RELIEF = 1e-4  # of the violation: a point that gains less is not worth another search
FELT = 1e-6  # of the largest change: a smaller one may be rounding


@np.errstate(all="ignore")
def first_weighing(archive: Archive, merit: Merit) -> Weighing:
    """By the typical change among the first results."""
    usable = np.flatnonzero(~np.isnan(archive.values))[: 2 * archive.space.dimension + 1]
    own, limited = merit.parts(np.array([archive.modelled(index) for index in usable]))
    values = np.array(list(map(merit.base.total, own)))
    sizes = np.array([_typical(np.abs(each - each[0]), each[0]) for each in limited.T])
    change, rise = _typical(lengths_of(own - own[0]), 0), _typical(np.abs(values - values[0]), 0)
    return Weighing(change / sizes, FIRST_WEIGHT * rise / sizes, sizes)


@np.errstate(all="ignore")
def raised(feasibility: Feasibility) -> Weighing | None:
    """Above the multipliers, and enough to make the step a descent. None if they are already."""
    merit, problem = feasibility.merit, feasibility.problem
    weights, step = merit.weights, problem.within(1.0).displacement
    if LEAST_MARGIN * lengths_of(feasibility.multipliers / weights) > 1:
        weights = np.fmax(weights, _ample(feasibility.multipliers))
    limits = problem.limits._replace(weights=weights / merit.units)
    relief, rise = limits.penalty(0 * step) - limits.penalty(step), -problem.boxed.at(step).decrease
    if 0 < relief < LEAST_MARGIN * rise:
        weights = weights * NEW_MARGIN * rise / relief
    is_changed = (weights != merit.weights).any() and np.isfinite(weights).all()
    return merit.with_weights(weights) if is_changed else None


@np.errstate(all="ignore")
def lowered(feasibility: Feasibility, archive: Archive, centre: int) -> Weighing | None:
    """None unless the centre stays the best: a return to old points could go on for ever."""
    merit, problem = feasibility.merit, feasibility.problem
    origin = np.zeros(archive.space.dimension)
    slopes = lengths_of(problem.limits.model.jacobian(origin)) / merit.units
    usual = lengths_of(problem.boxed.gradient(origin)) / slopes
    least = np.maximum(_ample(feasibility.multipliers), LEAST_WEIGHT * usual)
    if not (is_heavy := (merit.weights > TOO_HEAVY * least) & (least > 0)).any():
        return None
    weights = np.where(is_heavy, np.maximum(merit.weights / FASTEST_FALL, least), merit.weights)
    usable, excess = _excesses(archive, merit)
    shifts = lengths_of(excess * weights) - lengths_of(excess * merit.weights)
    is_best = usable[(archive.values[usable] + shifts).argmin()] == centre
    return merit.with_weights(weights) if is_best else None


@np.errstate(all="ignore")
def against_straying(archive: Archive, centre: int, index: int) -> Weighing | None:
    """Heavy enough that the centre stays, if that result is lower only by lying far outside.

    The models may be wrong about a limit again and again, and the objective fall without end.
    """
    merit, rows = archive.merit, [centre, index]
    if not (merit and merit.weighing and archive.values[index] < archive.values[centre]):
        return None
    excess = np.array([merit.excess(archive.modelled(each)) for each in rows])
    before, after = lengths_of(excess / merit.sizes)
    if not after > max(before, FAR_OUTSIDE):
        return None
    weights = np.maximum(merit.weights, merit.usual_penalty / merit.sizes / merit.count)
    own = archive.values[rows] - lengths_of(excess * merit.weights)
    share = (own[0] - own[1]) / np.diff(lengths_of(excess * weights))[0]
    return merit.with_weights(weights * max(1, NEW_MARGIN * share)) if 0 < share < np.inf else None


@np.errstate(all="ignore")
def toward_feasibility(archive: Archive, centre: int, tolerances: Array) -> Weighing | None:
    """Heavy enough that the least violated point beats a centre where the search has ended."""
    assert archive.merit is not None
    merit, (usable, excess) = archive.merit, _excesses(archive, archive.merit)
    penalties, own = lengths_of(excess * merit.weights), usable.searchsorted(centre)
    reliefs = penalties[own] - penalties
    if not reliefs.max() > max(
        lengths_of(tolerances * merit.weights), LEAST_RELIEF * penalties[own]
    ):
        return None
    rises = archive.values[usable] - archive.values[centre] + reliefs
    share = (rises / reliefs)[reliefs > reliefs.max() / 2].min()
    return merit.with_weights(merit.weights * NEW_MARGIN * max(share, 1))


def as_proposed(archive: Archive, index: int) -> tuple[Context, float]:
    """A step's context and value under the weights that chose it, shifted to today's level."""
    row, value = archive.evaluations[index], float(archive.values[index])
    context, merit = row.proposal.context, archive.merit
    centre = archive.index_of(context.centre_id)
    if merit is None or centre is None or not row.ok:
        return context, value
    shift, own = (
        merit.rise_since(context, outputs_of(e)) for e in (archive.evaluations[centre], row)
    )
    level = context.centre_value + shift if context.noise else float(archive.values[centre])
    return context._replace(centre_value=level), value - own + shift


def _excesses(archive: Archive, merit: Merit) -> tuple[NDArray[np.intp], Array]:
    """The successes' indices, and a row for each."""
    (usable,) = np.nonzero(~np.isnan(archive.values))
    limited = [archive.modelled(index)[-merit.count :] for index in usable.tolist()]
    return usable, merit.excess(np.array(limited))


def _ample(multipliers: Array) -> Array:
    """Weights under which the multipliers have a length of 1 / `NEW_MARGIN`."""
    weights: Array = NEW_MARGIN * multipliers * np.sqrt(np.count_nonzero(multipliers))
    return weights


def _typical(changes: Array, level: float) -> float:
    felt = changes[changes < np.inf]
    felt = felt[felt > FELT * felt.max(initial=0)]
    return float(np.median(felt)) if len(felt) else abs(level) or 1.0
