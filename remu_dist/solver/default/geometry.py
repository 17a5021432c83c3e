"""Model-improvement points: where one more value would teach the models most."""

import numpy as np
from numpy.typing import NDArray

from remu_dist.models.regular import RegularUpdate
from remu_dist.records import Array
from remu_dist.solver.default.neighbourhood import (
    LEAST_SPREAD,
    NEAR,
    Neighbourhood,
    spans,
    weakest_direction,
)
from remu_dist.solver.default.obstacles import ALIKE
from remu_dist.solver.frame import lengths_of

SPANNING_LENGTH = 0.2
SPANNING_LEAD = 0.4  # share of the trial step that a spanning point goes along with
HEMMED_IN_LENGTH = 0.3  # longer, since bounds or failures may force it off the weakest direction
RANDOM_DIRECTIONS = 30
RUNNING_PER_PARAMETER = 10  # caps the cost of a point in a large pool


def spanning_point(around: Neighbourhood, running: Array, downhill: Array) -> Array | None:
    """A point along the weakest direction, downhill if it can be.

    None if the running points will make the geometry valid, or if failures bar the way.
    """
    known = around.near
    if len(running):
        known = np.concatenate([known, running[lengths_of(running) <= NEAR]])
        if spans(known, LEAST_SPREAD):
            return None
    weakest = weakest_direction(known)
    if (along := weakest.dot(downhill)) < 0:
        weakest, along = -weakest, -along
    ahead: Array = SPANNING_LEAD * downhill + (SPANNING_LENGTH - SPANNING_LEAD * along) * weakest
    if not len(around.failures) and ((around.lower <= ahead) & (ahead <= around.upper)).all():
        return ahead

    axes = np.eye(len(weakest))
    directions = np.vstack([weakest, -weakest, axes, -axes])
    candidates = np.clip(HEMMED_IN_LENGTH * directions, around.lower, around.upper)
    reach = np.abs(candidates @ weakest)
    reach[0] *= 1.01  # wins a tie
    reach[_near_failure(candidates, np.zeros_like(weakest), around)] = 0
    enough = LEAST_SPREAD / np.sqrt(len(weakest))
    return candidates[reach.argmax()] if reach.max() >= enough else None


def spare_point(
    around: Neighbourhood,
    update: RegularUpdate,
    running: Array,
    focus: Array,
    shape: Array,
    rng: np.random.Generator,
) -> Array:
    """The point on an ellipsoid round `focus` that grows the KKT determinant most.

    The rows of `shape` are its half-axes. Running points count as if they had arrived.
    """
    candidates = focus + random_directions(RANDOM_DIRECTIONS, len(focus), rng) @ shape
    candidates = reflected(candidates, around)
    nearest = np.argsort(lengths_of(running - focus))[: RUNNING_PER_PARAMETER * len(focus)]
    with np.errstate(all="ignore"):
        doubt = update.doubt(candidates, running[nearest])
    doubt[_near_failure(candidates, focus, around)] = -np.inf
    point: Array = candidates[doubt.argmax()]
    return point


def random_directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    directions = rng.normal(size=(count, dimension))
    return directions / lengths_of(directions)[:, None]


def reflected(displacements: Array, around: Neighbourhood) -> Array:
    """Within the bounds. Clipping alone would pile points up in a corner."""
    clipped = displacements.clip(around.lower, around.upper)
    inside: Array = (2 * clipped - displacements).clip(around.lower, around.upper)
    return inside


def _near_failure(candidates: Array, origin: Array, around: Neighbourhood) -> NDArray[np.intp]:
    gaps = lengths_of(candidates[:, None] - around.failures)
    return np.flatnonzero((gaps <= ALIKE * lengths_of(candidates - origin)[:, None]).any(axis=1))
