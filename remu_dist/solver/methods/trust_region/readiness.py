"""When the search offers its centre to the check, ahead of its own stopping rules.

A check costs about 2n evaluations, and one that comes too early still finds the way down. So it
comes as soon as more steps are unlikely to change a conclusion.
"""

import numpy as np

from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.trust_region.iteration import INTERIOR, Iteration
from remu_dist.solver.methods.trust_region.state import RegionState
from remu_dist.solver.problem.scaling import SETTLED_STEP

# In standard errors, squared: what the models may still promise, if they are doing well or badly.
SMALL_PROMISE, DOUBTFUL_PROMISE = 1e-4, 0.05
POOR_STEPS = 2  # in a row: one may be a model's bad luck
AVERAGED_TO = 1e-4  # of the progress: noise that is smaller than this is not worth averaging
LEAST_PATIENCE, MOST_PATIENCE = 2.0, 30.0  # results per n + 1; the most cuts the noise fivefold
HARMLESS_NOISE = 0.5  # standard errors, squared, by which one draw of the noise moves the answer


def is_settled(state: RegionState, iteration: Iteration, archive: Archive) -> bool:
    """Whether the models' minimum differs from the centre in no digit that matters."""
    step = iteration.free_step
    offset = np.abs(step.displacement) * iteration.sample.frame.lengths
    is_tiny = step.length < INTERIOR and bool((offset <= SETTLED_STEP * iteration.sizes).all())
    # A zero residual is driven to zero.
    return is_tiny and not step.decrease > (state.value - archive.objective.infimum) / 2


def is_nearly_done(state: RegionState, iteration: Iteration, archive: Archive) -> bool:
    assert state.centre is not None
    step, variance = iteration.free_step, archive.variance_at(state.centre) or 0.0
    if state.poor_steps >= POOR_STEPS and step.decrease < DOUBTFUL_PROMISE * variance:
        return True
    is_small = step.length < INTERIOR and step.decrease < SMALL_PROMISE * variance
    return state.predicts_well and (is_small or is_settled(state, iteration, archive))


def is_lost_in_noise(state: RegionState, iteration: Iteration, archive: Archive) -> bool:
    """Whether the models promise less than the noise, and averaging it has had its chance."""
    if not iteration.is_noise_limited:
        return False
    assert state.centre is not None
    noise, dimension = iteration.fit.noise, archive.space.dimension
    shift = noise.spread**2 * dimension / archive.modelled_count
    if shift < HARMLESS_NOISE * (archive.variance_at(state.centre) or 0.0):
        return True
    wanted = AVERAGED_TO * max(archive.first_value - state.value, noise.deviation)
    patience = np.clip(noise.deviation / wanted, LEAST_PATIENCE, MOST_PATIENCE)
    return bool(len(archive) - state.last_gain[1] > patience * (dimension + 1))
