"""Keeping the parameters' scales in step with their effects, as the search moves."""
import os
import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.state import RegionState

E = lambda k, d: float(os.environ.get(k, d))
ABOVE, BELOW, MOST_RAISE, RATE = E("AB", 5), E("BE", 10), E("MR", 1e3), E("RA", 2)
PRESS = E("PR", 0.5)

@np.errstate(all="ignore")
def balanced(state: RegionState, iteration: Iteration) -> Array:
    effects = lengths_of(iteration.local_problem.curvature_root().T) * state.scale / iteration.sample.frame.lengths
    if not (effects > 0).all() or not np.isfinite(effects).all():
        return state.scale
    logs = np.sort(np.log(effects))
    typical = np.exp((logs[len(logs) // 2] + logs[(len(logs) - 1) // 2]) / 2)
    at_extent = effects * state.extent / state.scale
    wanted = state.extent * np.clip(at_extent, typical / BELOW, typical * ABOVE) / at_extent
    wanted = np.minimum(wanted, MOST_RAISE * state.extent)
    presses = (np.abs(iteration.free_step.displacement) > PRESS) & (state.poor_steps == 0)
    most = np.where(presses, RATE * state.scale, np.maximum(state.scale, np.minimum(state.extent, RATE * state.scale)))
    return np.clip(wanted, state.scale / RATE, most)
