"""Models under noise: how loosely they fit, and what they then say of the region."""

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.records import Array, Objective
from remu_dist.solver.default.neighbourhood import SAME_GROUND, Neighbourhood
from remu_dist.solver.default.noise import NoiseLevel
from remu_dist.solver.frame import lengths_of

MOST_SLACK = 1e10  # beyond it the model is as good as linear already
STEEPEST = 7.0  # times the typical steepness: more curvature than that is left over from a wall
LUCK = 5.0  # deviations: a point whose draw was this much worse cannot be the best
LEAST_RELIEF = 15.0  # deviations by which the objective should vary over the region


def noise_slack(
    around: Neighbourhood, outputs: Array, noise: NoiseLevel, old: Polynomials | None
) -> Array:
    """The noise over the `old` model's curvature, squared. Higher points may be noisier."""
    changes = (outputs - outputs[0]) / noise.spread
    steepness = _typical_steepness(changes, around.sites.squares)
    curvature = _typical_curvature(old, around.sites.metric, noise.spread)
    signal = min(curvature, STEEPEST * steepness) or steepness
    growth = np.maximum(1, np.abs(around.values) / noise.level) ** (2 * noise.power)
    slack: Array = np.fmin(growth / signal, MOST_SLACK)
    return slack


def truly_best(
    around: Neighbourhood, model: Polynomials, objective: Objective, noise: NoiseLevel
) -> int:
    """The archive's index of the point that the models rate lowest: not the luckiest draw."""
    level = max(around.values[0], objective.of(model.constant))
    plausible = around.values <= level + LUCK * noise.deviation
    (rivals,) = (plausible & (lengths_of(around.points) <= SAME_GROUND)).nonzero()
    smoothed = list(map(objective.of, model(around.points[rivals])))
    return around.indices[int(rivals[np.argmin(smoothed)])]


def is_swamped(
    around: Neighbourhood, model: Polynomials, objective: Objective, noise: NoiseLevel
) -> bool:
    """Whether the region is too small for the objective's shape to show through the noise."""
    highest = around.values[lengths_of(around.points) <= 1.2].max()
    return bool(highest - objective.of(model.constant) < LEAST_RELIEF * noise.deviation)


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
