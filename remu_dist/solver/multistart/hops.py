"""Samples a short way from a good minimum, since a better one is often next door."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind
from remu_dist.solver.frame import lengths_of
from remu_dist.solver.method import Assignment
from remu_dist.solver.multistart.search import Search
from remu_dist.solver.problem import Problem
from remu_dist.solver.step import Stepper

LENGTHS = (0.05, 0.5)  # shares of the bounds
AXIAL_SHARE = 0.5  # these move only a parameter or two, as when one peak of several is misplaced
OVER_A_RIDGE = 0.3  # of the rise that the bowl predicts


class Bowl(NamedTuple):
    """The objective round a region's centre, as its models have it."""

    value: float
    point: Array
    hessian: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, search: Search) -> Bowl | None:
        region, archive = search.method.region, search.archive
        if (frame := region.fitter.correction.frame) is None:
            return None
        lower, upper = frame.local(np.array(search.problem.space.box))
        stepper = Stepper(archive.objective, region.fitter.correction.model, lower, upper)
        hessian = stepper.derivatives(np.zeros_like(lower))[1]
        hessian = hessian / frame.lengths / frame.lengths[:, None]
        if not np.isfinite(hessian).all():
            return None
        return cls(search.value, archive.points[region.centre], hessian)


def hop(problem: Problem, bowls: list[Bowl], rng: np.random.Generator) -> Assignment:
    """From the best of the `bowls` half of the time, from the next a quarter, and so on."""
    space, bowl = problem.space, bowls[min(rng.geometric(0.5), len(bowls)) - 1]
    direction = rng.normal(size=space.dimension)
    if rng.random() < AXIAL_SHARE:
        direction[rng.permutation(space.dimension)[rng.geometric(0.5) :]] = 0
    length = math.exp(rng.uniform(*np.log(LENGTHS)))
    point = bowl.point + space.width * length * direction / lengths_of(direction)
    point = 2 * np.clip(point, *space.box) - point
    jump = point - bowl.point
    rise, length = float(jump @ bowl.hessian @ jump) / 2, float(lengths_of(jump / space.width))
    basis = Basis(problem.first_radius, bowl.value, predicted_decrease=-rise, step_length=length)
    return Assignment(space.to_user(point), Kind.HOP, basis)


def has_left_its_bowl(evaluation: Evaluation) -> bool:
    """Otherwise the lowest hops would be those that went nowhere."""
    basis = evaluation.proposal._basis
    return evaluation.value - basis.centre_value < -OVER_A_RIDGE * basis.predicted_decrease
