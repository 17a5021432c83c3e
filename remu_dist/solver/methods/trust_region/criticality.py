"""The criticality step: what a region does when its fresh models may offer nothing to evaluate."""

from enum import Enum, auto

from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.state import RegionState

FASTEST_SHRINK = 1e-2  # a model says nothing about a region that is smaller still


class Action(Enum):
    EVALUATE = auto()
    SHRINK = auto()
    END_DETOUR = auto()  # it has found nothing better
    STOP = auto()


def next_action(
    state: RegionState, iteration: Iteration, may_stop: bool, is_cornered: bool
) -> Action:
    if state.detour.is_jumping:
        return Action.EVALUATE
    if state.is_on_detour and (may_stop or is_cornered):
        return Action.END_DETOUR
    if may_stop:
        return Action.STOP
    return Action.EVALUATE if iteration.has_work else Action.SHRINK


def shrunk_radius(state: RegionState, iteration: Iteration) -> float:
    """Toward twice the model's step, and by half at least."""
    return state.radius * min(max(2 * iteration.free_step.length, FASTEST_SHRINK), 0.5)
