"""Models under noise: how loosely they fit, and what they then say of the region."""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.evidence.surrogate.interpolation_set import SMOOTHING_REACH, InterpolationSet
from remu_dist.solver.problem.local.local_problem import Model
from remu_dist.solver.problem.objective import Objective

LARGEST_NUGGET = 1e10  # beyond it the model is as good as linear already
IMPLAUSIBLE = 5.0  # deviations: a point whose draw was this much worse cannot be the best
LEAST_RANGE = 15.0  # deviations over the region: with less, a model cannot place the minimum


def nugget_for(
    sample: InterpolationSet, outputs: Array, objective: Objective, noise: NoiseLevel
) -> Array:
    """The noise over the outputs' typical change, squared. Higher points may be noisier."""
    changes, squares = (outputs - outputs[0]) / noise.spread, sample.nodes.squares
    # Each is measured against what a unit slope and curvature would give.
    steepness = np.square(changes).sum(axis=1) / (squares * (1 + squares))
    signal = np.median(changed) if len(changed := steepness[steepness > 0]) else 1.0
    growth = np.maximum(1, np.abs(sample.values) / noise.level) ** (2 * objective.noise_power)
    nugget: Array = np.fmin(growth / signal, LARGEST_NUGGET)
    return nugget


def smoothed_best(
    sample: InterpolationSet, model: Model, objective: Objective, noise: NoiseLevel
) -> int:
    """The archive's index of the point that the models rate lowest: not the luckiest draw."""
    level = max(sample.values[0], objective.total(model.constant))
    plausible = sample.values <= level + IMPLAUSIBLE * noise.deviation
    (rivals,) = (plausible & (lengths_of(sample.points) <= SMOOTHING_REACH)).nonzero()
    smoothed = list(map(objective.total, model(sample.points[rivals])))
    return sample.indices[int(rivals[np.argmin(smoothed)])]


def is_noise_dominated(
    sample: InterpolationSet, model: Model, objective: Objective, noise: NoiseLevel
) -> bool:
    """Whether the region is too small for the objective's shape to show through the noise."""
    highest = sample.values[lengths_of(sample.points) <= 1.2].max()  # with the boundary's
    return bool(highest - objective.total(model.constant) < LEAST_RANGE * noise.deviation)
