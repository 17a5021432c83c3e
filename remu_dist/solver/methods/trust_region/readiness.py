"""When the search offers its centre to the check, ahead of its own stopping rules.

A check costs about 2n evaluations, and one that comes too early still finds the way down. So it
comes as soon as more steps are unlikely to change a conclusion.
"""

import numpy as np

from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.trust_region.iteration import INTERIOR, Iteration
from remu_dist.solver.methods.trust_region.state import RegionState
from remu_dist.solver.problem.scaling import SETTLED_STEP

from remu_dist.solver.tuning import K
# In standard errors, squared: what the models may still promise, if they are doing well or badly.
SMALL_PROMISE, DOUBTFUL_PROMISE = K('SP', 1e-2), K('DP', 0.05)
POOR_STEPS = K('PO', 2)  # in a row: one may be a model's bad luck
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
    progress = archive.first_value - state.value
    if state.poor_steps >= (POOR_STEPS if step.decrease < K("DG", 1e-4) * progress else K("PO2", 4)) and step.decrease < DOUBTFUL_PROMISE * variance:
        return True
    window = int(K("CW", 6) * (archive.space.dimension + 1))
    if variance and not state.is_on_detour and len(archive) > 2 * window and np.nanmin(archive.values[:-window]) - state.value < K("CS", 0.2) * state.value:
        return True
    is_small = step.length < INTERIOR and step.decrease < min(SMALL_PROMISE * variance, max(K('SG', 1e-6) * progress, K('SL', 1e-4) * variance))
    return state.predicts_well and (is_small or is_settled(state, iteration, archive))


def is_lost_in_noise(state: RegionState, iteration: Iteration, archive: Archive) -> bool:
    """Whether the models promise less than the noise, and averaging it has had its chance."""
    if not iteration.is_noise_limited:
        return False
    assert state.centre is not None
    noise, dimension = iteration.fit.noise, archive.space.dimension
    shift = noise.spread**2 * dimension / archive.modelled_count
    is_harmless = shift < HARMLESS_NOISE * (archive.variance_at(state.centre) or 0.0)
    wanted = K("AV", 1e-4) * max(archive.first_value - state.value, noise.deviation)
    patience = np.clip(noise.deviation / wanted, *((K("HL", 0), K("HM", 6)) if is_harmless else (K("LP", 2) / (4 if state.noise.has_stairs else 1), K("MP", 30))))
    return bool(len(archive) - state.last_gain[1] > patience * (dimension + 1))
