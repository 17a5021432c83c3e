"""Samples a short way from a good minimum, since a better one is often next door."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Context, Kind
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.method import Choice
from remu_dist.solver.methods.multistart.local_search import LocalSearch
from remu_dist.solver.problem.problem import Problem

HOP_LENGTHS = (0.05, 0.5)  # of the bounds: a shorter one stays in its basin, a longer is a sample
AXIAL_SHARE = 0.5  # these move only a parameter or two, as when one peak of several is misplaced
OVER_A_RIDGE = 0.3  # of the rise that the basin's model predicts: a hop that rises less has left


class Basin(NamedTuple):
    """The objective round a region's centre, as its models have it."""

    value: float
    point: Array
    hessian: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, search: LocalSearch) -> Basin | None:
        archive, region = search.archive, search.method.region
        if region.model is None:
            return None
        model, frame = region.model
        lower, upper = frame.local(np.array(archive.space.box))
        _, hessian = archive.objective.local_problem(model, lower, upper).derivatives(
            0 * frame.centre
        )
        hessian = hessian / frame.lengths / frame.lengths[:, None]
        if not np.isfinite(hessian).all():
            return None
        return cls(search.value, archive.points[region.state.centre], hessian)


def hop(problem: Problem, basins: list[Basin], rng: np.random.Generator) -> Choice:
    """From the best of the `basins` half of the time, from the next a quarter, and so on."""
    space, basin = problem.space, basins[min(rng.geometric(0.5), len(basins)) - 1]
    direction = rng.normal(size=space.dimension)
    if rng.random() < AXIAL_SHARE:
        direction[rng.permutation(space.dimension)[rng.geometric(0.5) :]] = 0
    length = math.exp(rng.uniform(*np.log(HOP_LENGTHS)))
    point = basin.point + space.width * length * direction / lengths_of(direction)
    point = 2 * np.clip(point, *space.box) - point
    jump = point - basin.point
    rise, length = float(jump @ basin.hessian @ jump) / 2, float(lengths_of(jump / space.width))
    return Choice(
        space.to_user(point), Kind.HOP, Context(problem.first_radius, basin.value, -rise, length)
    )


def has_left_its_basin(context: Context, value: float) -> bool:
    """Otherwise the lowest hops would be those that went nowhere."""
    return value - context.centre_value < -OVER_A_RIDGE * context.predicted_decrease
