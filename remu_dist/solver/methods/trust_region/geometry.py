"""Model-improvement points: where one more value would teach the models most."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.surrogate.builder import Fit
from remu_dist.solver.evidence.surrogate.interpolation_set import InterpolationSet
from remu_dist.solver.evidence.surrogate.poisedness import is_poised, weakest_direction
from remu_dist.solver.methods.trust_region.hidden_constraints import SAME_PLACE
from remu_dist.solver.tuning import Tuning

CONFINED_LENGTH = 0.3  # radii; longer, since bounds or failures force it off the best direction
RANDOM_DIRECTIONS = 30  # the best of that many is nearly as good as the best of all
RUNNING_PER_PARAMETER = 10  # caps the cost of a point in a large pool


def poising_point(
    sample: InterpolationSet, running: Array, downhill: Array, tuning: Tuning
) -> Array | None:
    """A point along the weakest direction, downhill if it can be.

    None if the running points will make the set poised, or if failures bar the way.
    """
    known = sample.near
    if len(running):
        known = np.concatenate([known, running[lengths_of(running) <= tuning.poised_reach]])
        if is_poised(known, tuning.least_singular_value):
            return None
    weakest = weakest_direction(known)
    if weakest.dot(downhill) < 0:
        weakest = -weakest
    ahead = tuning.improvement_length * weakest
    if not len(sample.failures) and sample.polytope.contains(ahead):
        return ahead

    axes = np.eye(len(weakest))
    directions = np.vstack([weakest, -weakest, axes, -axes])
    candidates = np.array([sample.polytope.nearest(each) for each in CONFINED_LENGTH * directions])
    reach = np.abs(candidates @ weakest)
    reach[0] *= 1.01  # wins a tie
    reach[_near_failure(candidates, np.zeros_like(weakest), sample)] = 0
    enough = tuning.least_singular_value / np.sqrt(len(weakest))
    return candidates[reach.argmax()] if reach.max() >= enough else None


def most_uncertain(
    fit: Fit, running: Array, focus: Array, axes: Array, rng: np.random.Generator
) -> Array:
    """The point on an ellipsoid round `focus` that has the most predictive variance.

    The rows of `axes` are its half-axes. Running points count as if they had arrived.
    """
    candidates = focus + random_directions(RANDOM_DIRECTIONS, len(focus), rng) @ axes
    candidates = fit.sample.polytope.reflected(candidates)
    nearest = np.argsort(lengths_of(running - focus))[: RUNNING_PER_PARAMETER * len(focus)]
    with np.errstate(all="ignore"):
        variances = fit.update.predictive_variance(candidates, running[nearest])
    variances[_near_failure(candidates, focus, fit.sample)] = -np.inf
    point: Array = candidates[variances.argmax()]
    return point


def random_directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    directions = rng.normal(size=(count, dimension))
    return directions / lengths_of(directions)[:, None]


def _near_failure(candidates: Array, origin: Array, sample: InterpolationSet) -> NDArray[np.intp]:
    gaps = lengths_of(candidates[:, None] - sample.failures)
    is_near = gaps <= SAME_PLACE * lengths_of(candidates - origin)[:, None]
    return np.flatnonzero(is_near.any(axis=1))
