"""Model-improvement points: where one more value would teach the models most."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.models.update import regular_update
from remu_dist.models.weights import FROBENIUS
from remu_dist.records import Array
from remu_dist.solver.default.neighbourhood import LEAST_SPREAD, NEAR, Neighbourhood, spread
from remu_dist.solver.default.obstacles import ALIKE

SPANNING_LENGTH = 0.5
SPARE_LENGTHS = (0.03, 0.3)
RANDOM_DIRECTIONS = 30
RUNNING_PER_PARAMETER = 10  # caps the cost of a point in a large pool


def lacks_span(around: Neighbourhood, running: Array) -> bool:
    """Whether the geometry will still be invalid when the running points have arrived."""
    return spread(_with_running(around, running))[0] < LEAST_SPREAD


def spanning_point(around: Neighbourhood, running: Array, downhill: Array) -> Array | None:
    """A point along the weakest direction, downhill if it can be. None if failures bar the way."""
    _, weakest = spread(_with_running(around, running))
    if weakest @ downhill < 0:
        weakest = -weakest
    axes = np.eye(len(weakest))
    directions = np.vstack([weakest, -weakest, axes, -axes])
    candidates = np.clip(SPANNING_LENGTH * directions, around.lower, around.upper)
    reach = np.abs(candidates @ weakest)
    reach[0] *= 1.01  # wins a tie
    reach[_near_failure(candidates, np.zeros_like(weakest), around)] = 0
    enough = LEAST_SPREAD / np.sqrt(len(weakest))
    return candidates[reach.argmax()] if reach.max() >= enough else None


def spare_point(
    around: Neighbourhood, running: Array, focus: Array, rng: np.random.Generator
) -> Array:
    """The point near `focus` that grows the KKT determinant most, as if `running` had arrived."""
    directions = rng.normal(size=(RANDOM_DIRECTIONS, len(focus)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    length = np.exp(rng.uniform(*np.log(SPARE_LENGTHS)))
    candidates = focus + length * directions
    # Reflect at the bounds: clipping alone would pile the candidates up in a corner.
    clipped = np.clip(candidates, around.lower, around.upper)
    candidates = np.clip(2 * clipped - candidates, around.lower, around.upper)

    known = np.vstack([around.points, running]) - focus
    most = len(around.points) + RUNNING_PER_PARAMETER * len(focus)
    nearest = np.argsort(np.square(known).sum(axis=1))[:most]
    growth = regular_update(known[nearest], FROBENIUS).determinant_growth(candidates - focus)
    growth[_near_failure(candidates, focus, around)] = -np.inf
    point: Array = candidates[growth.argmax()]
    return point


def _with_running(around: Neighbourhood, running: Array) -> Array:
    return np.vstack([around.near, running[np.linalg.norm(running, axis=1) <= NEAR]])


def _near_failure(candidates: Array, origin: Array, around: Neighbourhood) -> NDArray[np.intp]:
    gaps = np.linalg.norm(candidates[:, None] - around.failures, axis=2)
    lengths = np.linalg.norm(candidates - origin, axis=1, keepdims=True)
    return np.flatnonzero((gaps <= ALIKE * lengths).any(axis=1))
