"""Keeping the parameters' scales in step with their effects, as the search moves."""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.state import RegionState

# Times the typical effect, and into it. Within that band a parameter's extent is the better guide:
# even effects would send a faint parameter off to where it has none.
STRONGEST, FAINTEST = 5.0, 10.0
MOST_RAISED = 1e3  # times its extent: a parameter that is fainter still is about to evaporate
FASTEST_CHANGE = 2.0  # an iteration: one model alone is too erratic
HELD_BACK = 0.5  # radii: a scale grows past the extent only while good steps go that far along it


@np.errstate(all="ignore")
def balanced(state: RegionState, iteration: Iteration) -> Array:
    """The scales for the next iteration."""
    scale, extent = state.scale, state.extent
    effects = lengths_of(iteration.curvature_root.T) * extent
    if not (np.isfinite(effects) & (effects > 0)).all():
        return scale
    typical = np.exp(np.median(np.log(effects)))
    factors = np.clip(effects, typical / FAINTEST, typical * STRONGEST) / effects
    is_going_well = not (state.poor_steps or state.failed_steps)
    is_held_back = (np.abs(iteration.free_step.displacement) > HELD_BACK) & is_going_well
    most = np.minimum(
        FASTEST_CHANGE * scale, np.where(is_held_back, np.inf, np.fmax(scale, extent))
    )
    wanted: Array = np.clip(extent * factors.clip(max=MOST_RAISED), scale / FASTEST_CHANGE, most)
    return wanted
