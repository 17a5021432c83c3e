"""Models under noise: how loosely they fit, and what they then say of the region."""

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.evidence.surrogate.interpolation_set import SMOOTHING_REACH, InterpolationSet
from remu_dist.solver.problem.objective import Objective

LARGEST_NUGGET = 1e10  # beyond it the model is as good as linear already
STEEPEST = 7.0  # times the typical steepness: more curvature is left over from a steep slope
IMPLAUSIBLE = 5.0  # deviations: a point whose draw was this much worse cannot be the best
LEAST_RANGE = 15.0  # deviations over the region: with less, a model cannot place the minimum


def nugget_for(
    sample: InterpolationSet,
    outputs: Array,
    objective: Objective,
    noise: NoiseLevel,
    old: Polynomials | None,
) -> Array:
    """The noise over the `old` model's curvature, squared. Higher points may be noisier."""
    changes = (outputs - outputs[0]) / noise.spread
    steepness = _typical_steepness(changes, sample.nodes.squares)
    curvature = _typical_curvature(old, sample.nodes.metric, noise.spread)
    signal = min(curvature, STEEPEST * steepness) or steepness
    growth = np.maximum(1, np.abs(sample.values) / noise.level) ** (2 * objective.noise_power)
    nugget: Array = np.fmin(growth / signal, LARGEST_NUGGET)
    return nugget


def smoothed_best(
    sample: InterpolationSet, model: Polynomials, objective: Objective, noise: NoiseLevel
) -> int:
    """The archive's index of the point that the models rate lowest: not the luckiest draw."""
    level = max(sample.values[0], objective.total(model.constant))
    plausible = sample.values <= level + IMPLAUSIBLE * noise.deviation
    (rivals,) = (plausible & (lengths_of(sample.points) <= SMOOTHING_REACH)).nonzero()
    smoothed = list(map(objective.total, model(sample.points[rivals])))
    return sample.indices[int(rivals[np.argmin(smoothed)])]


def is_noise_dominated(
    sample: InterpolationSet, model: Polynomials, objective: Objective, noise: NoiseLevel
) -> bool:
    """Whether the region is too small for the objective's shape to show through the noise."""
    highest = sample.values[lengths_of(sample.points) <= 1.2].max()
    return bool(highest - objective.total(model.constant) < LEAST_RANGE * noise.deviation)


def _typical_steepness(changes: Array, squared_distances: Array) -> float:
    """The median squared change, over what a unit slope and curvature would give."""
    steepness = np.square(changes).sum(axis=1) / (squared_distances * (1 + squared_distances))
    changed = steepness[steepness > 0]
    return float(np.median(changed)) if len(changed) else 1.0


def _typical_curvature(model: Polynomials | None, metric: Array, unit: float) -> float:
    """The mean square of an entry of H/2 in the norm's coordinates, summed over the outputs."""
    if model is None or model.hessian is None:
        return 0.0
    inverse = np.linalg.inv(metric)
    return float(np.square(inverse @ (model.hessian / unit) @ inverse / (2 * len(metric))).sum())
