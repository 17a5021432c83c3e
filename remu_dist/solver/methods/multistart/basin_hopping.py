"""Samples a short way from a good minimum, since a better one is often next door."""

import math

import numpy as np

from remu_dist.records import Array, Context, Kind
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.method import Choice
from remu_dist.solver.problem.problem import Problem

HOP_LENGTHS = (0.05, 0.5)  # of the bounds: a shorter one stays in its basin, a longer is a sample
AXIAL_SHARE = 0.5  # these move only a parameter or two, as when one peak of several is misplaced


def hop(problem: Problem, minima: Array, rng: np.random.Generator) -> Choice:
    """From the first of the `minima` half of the time, from the next a quarter, and so on."""
    space, origin = problem.space, minima[min(rng.geometric(0.5), len(minima)) - 1]
    direction = rng.normal(size=space.dimension)
    if rng.random() < AXIAL_SHARE:
        direction[rng.permutation(space.dimension)[rng.geometric(0.5) :]] = 0
    length = math.exp(rng.uniform(*np.log(HOP_LENGTHS)))
    point = origin + space.width * length * direction / lengths_of(direction)
    point = space.polytope.reflected(point, space.width)
    length = float(lengths_of((point - origin) / space.width))
    return Choice(space.to_user(point), Kind.HOP, Context(problem.first_radius, step_length=length))
