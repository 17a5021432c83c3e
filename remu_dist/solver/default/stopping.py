"""When a search is over. Every tolerance is relative: to a parameter's size, or to the progress."""

import numpy as np

from remu_dist.records import Array, Status, Stop
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.space import Space
from remu_dist.solver.subproblem import EPSILON

VALUE_TOLERANCE = 1e-12
TRUSTED_RADIUS = 1e-4  # in parameter sizes: below it, a model that sees no descent is believed
VANISHED = 1e-28  # of the first value
RUNAWAY = 1e15
PATIENCE = 50  # results per n + 1 without a gain as large as the noise


EXACT_FIT = Stop(Status.CONVERGED, "Converged: every residual is zero.")
NOTHING_LEFT = Stop(
    Status.CONVERGED, f"Converged: the value is below {VANISHED:g} of what it was at the start."
)
NO_DESCENT = Stop(
    Status.CONVERGED,
    f"Converged: no nearby step promises a relative decrease of {VALUE_TOLERANCE:g}.",
)
BLOCKED = Stop(
    Status.BLOCKED,
    "Blocked: the objective still falls toward points where the simulation fails. "
    "The best point lies at their edge.",
)
DIVERGED = Stop(
    Status.DIVERGED,
    "Diverged: the objective keeps falling as the parameters run away. It may have no minimum.",
)


def pinned(tolerance: float) -> Stop:
    return Stop(
        Status.CONVERGED,
        f"Converged: no step of relative size {tolerance:g} or more improves the value.",
    )


def within_noise(deviation: float) -> Stop:
    return Stop(
        Status.CONVERGED,
        f"Converged: the value no longer falls by as much as its noise, about {deviation:.2g}.",
    )


def verdict(outlook: Outlook, reach: float, first_value: float, predicts_well: bool) -> Stop | None:
    """Whether a region that reaches `reach` parameter sizes from its centre has finished."""
    if reach > max(TRUSTED_RADIUS, outlook.tolerance):
        return None
    value = outlook.basis.centre_value
    # A terrible start makes any value look small, so it must be tiny beside its neighbours too.
    if abs(value) < min(VANISHED * abs(first_value), VALUE_TOLERANCE * outlook.rise):
        return NOTHING_LEFT
    is_pinned = reach <= outlook.tolerance
    if not is_pinned and not (predicts_well and outlook.around.valid and outlook.sees_no_descent):
        return None
    slope = outlook.free_step.decrease / reach
    if outlook.faces_failures and slope > TRUSTED_RADIUS * min(abs(value), first_value - value):
        return BLOCKED
    return pinned(outlook.tolerance) if is_pinned else NO_DESCENT


def sizes(space: Space, scale: Array, centre: Array) -> Array:
    """What "relative" means for each parameter. Neither wide bounds nor zero may spoil it."""
    magnitude = np.maximum(np.abs(centre), 1e-3 * space.start_size)
    return np.minimum(scale, np.where(space.logged, 1.0, magnitude))


def negligible_decrease(first_value: float, value: float) -> float:
    """A constant added to the objective must not loosen this, until it costs digits."""
    return max(VALUE_TOLERANCE * min(abs(value), first_value - value), 4 * EPSILON * abs(value))


def runaway_box(space: Space, first_scale: Array) -> tuple[Array, Array]:
    """Outside it a parameter has gone absurdly far, with no bound to say that it may."""
    with np.errstate(over="ignore"):
        reach = RUNAWAY * np.maximum(first_scale, space.start_size).clip(min=1)
        lowest = np.where(space.logged, -700, space.origin - reach)
        highest = np.where(space.logged, 700, space.origin + reach)
    lower, upper = space.box
    return np.where(np.isinf(lower), lowest, lower), np.where(np.isinf(upper), highest, upper)


def is_underflowing(first_value: float, value: float) -> bool:
    """A tail such as exp(−x) ends in zeros that would pass for a minimum."""
    return 0 < abs(value) < min(1e-280, 1e-200 * abs(first_value))
