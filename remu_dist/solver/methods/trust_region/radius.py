"""The radius update: what a trial step has shown, and what follows from it."""

import math
from enum import Enum, auto
from typing import NamedTuple

from remu_dist.records import Context
from remu_dist.solver.methods.trust_region.state import Priority, RegionState
from remu_dist.solver.tuning import Tuning

CONFIRMABLE = 4.0  # deviations of the noise: a smaller decrease cannot be confirmed
EXPLAINED_MISS = 5.0  # deviations; generous, since the estimate rests on few samples
FAILURES_PER_HALVING = 4  # failures are often bad luck, and say nothing about the model


class StepOutcome(Enum):
    VERY_SUCCESSFUL = auto()
    SUCCESSFUL = auto()
    UNSUCCESSFUL = auto()
    MODEL_IMPROVING = auto()  # it did badly, but the geometry may be to blame
    INCONCLUSIVE = auto()  # the noise hides whether the model is good or bad
    FAILED = auto()  # the simulation gave no usable value


class RadiusUpdate(NamedTuple):
    radius: float
    priority: Priority
    failed_steps: int


def reduction_ratio(context: Context, value: float) -> float:
    """ρ: the actual decrease over the predicted one. −∞ for NaN, or if none was predicted."""
    if math.isnan(value) or context.predicted_decrease <= 0:
        return -math.inf
    return (context.centre_value - value) / context.predicted_decrease


def miss_of(context: Context, value: float) -> float:
    """By how much the value is higher than predicted."""
    return (1 - reduction_ratio(context, value)) * context.predicted_decrease


def outcome_of(context: Context, value: float, tuning: Tuning) -> StepOutcome:
    if math.isnan(value):
        return StepOutcome.FAILED
    ratio = reduction_ratio(context, value)
    is_doubtful = _is_faint(context) or ratio < tuning.successful_ratio
    if is_doubtful and miss_of(context, value) < EXPLAINED_MISS * context.noise:
        return StepOutcome.INCONCLUSIVE
    if ratio >= tuning.very_successful_ratio:
        return StepOutcome.VERY_SUCCESSFUL
    if ratio >= tuning.successful_ratio:
        return StepOutcome.SUCCESSFUL
    return StepOutcome.UNSUCCESSFUL if context.is_poised else StepOutcome.MODEL_IMPROVING


def update_after(
    outcome: StepOutcome, context: Context, state: RegionState, is_best: bool, widest: float
) -> RadiusUpdate:
    """A step may grow the radius only if it `is_best`, and shrink it only if it is not outdated.

    Noise widens the region no further than `widest`.
    """
    old, length, priority, failed_steps = context.radius, context.step_length, state.priority, 0
    match outcome:
        case StepOutcome.VERY_SUCCESSFUL:
            earned = max(old / 2, 2 * length)
        case StepOutcome.SUCCESSFUL:
            earned = max(old / 2, length)
        case StepOutcome.UNSUCCESSFUL:  # one bad step must not undo more than a decade
            earned = max(old / 10, min(old / 2, length))
        case StepOutcome.MODEL_IMPROVING:
            earned, priority = state.radius, Priority.GEOMETRY
        case StepOutcome.INCONCLUSIVE:  # only a wider region can make a faint slope stand out
            earned = max(old, min(2 * length, widest)) if _is_faint(context) else old
            priority, is_best = Priority.SIGNAL, True  # for all that can be told
        case StepOutcome.FAILED:  # successes nearby help to locate a hidden constraint
            failed_steps = state.failed_steps + 1
            earned = old if failed_steps % FAILURES_PER_HALVING else old / 2
            priority = Priority.GEOMETRY if failed_steps > 1 else priority
    is_current = abs(context.centre_value - state.value) <= context.noise
    applies = is_best if earned > state.radius else is_current
    return RadiusUpdate(earned if applies else state.radius, priority, failed_steps)


def _is_faint(context: Context) -> bool:
    return context.predicted_decrease < CONFIRMABLE * context.noise
