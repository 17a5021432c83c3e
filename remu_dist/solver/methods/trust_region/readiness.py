"""When the search offers its centre to the check, ahead of its own stopping rules.

A check costs about 2n evaluations, and one that comes too early still finds the way down. So it
comes as soon as more steps are unlikely to change a conclusion.
"""

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.trust_region.iteration import INTERIOR, Iteration
from remu_dist.solver.methods.trust_region.state import RegionState
from remu_dist.solver.problem.scaling import SETTLED_STEP, SLIGHT_STEPS

# What models that are doing well may still promise: this share of the progress, within these
# limits in standard errors squared.
SMALL_SHARE, LEAST_PROMISE, SMALL_PROMISE = 1e-6, 1e-4, 1e-2
# Likewise for models that are doing badly: after two poor steps in a row, or after four whatever
# the progress, and even if only the radius holds the promise down.
DOUBTFUL_SHARE, DOUBTFUL_PROMISE, POOR_STEPS = 1e-4, 0.05, 2
# Results per n + 1, or more in a pool, and a share of the value: a fit that gains less is crawling.
CRAWL_WINDOW, CRAWL_GAIN = 6, 0.2
AVERAGED_TO = 1e-4  # of the progress: noise that is smaller than this is not worth averaging
# The least and the most results per n + 1 that go on averaging. The most cuts the noise fivefold.
PATIENCE, PATIENCE_IF_HARMLESS, LEAST_ON_STAIRS = (2.0, 30.0), (0.0, 6.0), 0.5
HARMLESS_NOISE = 0.5  # standard errors, squared, by which one draw of the noise moves the answer
POLISHED_STEP = 6e-6  # of a parameter's size: a few more such steps leave its fourth digit alone
MOST_POOR_STEPS = 5  # in a row, while polishing: the radius has then fallen thirtyfold for nothing


def is_nearly_done(
    state: RegionState, iteration: Iteration, archive: Archive, workers: int
) -> bool:
    assert state.centre is not None
    step, variance = iteration.free_step, archive.variance_at(state.centre) or 0.0
    progress = archive.first_value - state.value
    is_slight = step.length < INTERIOR and step.decrease < DOUBTFUL_SHARE * progress
    needed = POOR_STEPS if is_slight else 2 * POOR_STEPS
    needed += workers - 1  # a pool's long steps are mostly poor
    if state.poor_steps >= needed and step.decrease < DOUBTFUL_PROMISE * variance:
        return True
    if 0 < step.decrease < archive.objective.slight_decrease(archive.first_value, state.value):
        return True
    if variance and _is_crawling(state, archive, workers):
        return True
    small = min(max(SMALL_SHARE * progress, LEAST_PROMISE * variance), SMALL_PROMISE * variance)
    is_small = step.length < INTERIOR and step.decrease < small
    is_settled = _is_settled(state, iteration, archive, step.displacement, SETTLED_STEP)
    return state.predicts_well and (is_small or is_settled)


def is_lost_in_noise(state: RegionState, iteration: Iteration, archive: Archive) -> bool:
    """Whether the models promise less than the noise, and averaging it has had its chance."""
    if not iteration.is_noise_limited:
        return False
    assert state.centre is not None
    noise, dimension = iteration.fit.noise, archive.space.dimension
    shift = noise.spread**2 * dimension / archive.modelled_count
    is_harmless = shift < HARMLESS_NOISE * (archive.variance_at(state.centre) or 0.0)
    least, most = PATIENCE_IF_HARMLESS if is_harmless else PATIENCE
    least = min(least, LEAST_ON_STAIRS) if state.noise.has_stairs else least
    wanted = AVERAGED_TO * max(archive.first_value - state.value, noise.deviation)
    patience = min(max(noise.deviation / wanted, least), most)
    return len(archive) - state.last_gain[1] > patience * (dimension + 1)


def is_polished(
    state: RegionState, iteration: Iteration, archive: Archive, idle: NDArray[np.bool_]
) -> bool:
    """Whether more steps can add no digit to an answer that the check has confirmed."""
    if state.noise.samples or state.noise.has_stairs or state.poor_steps > MOST_POOR_STEPS:
        return True
    if iteration.is_restoring:
        return False
    slight = archive.objective.slight_decrease(archive.first_value, state.value)
    if slight and iteration.free_step.decrease < slight / SLIGHT_STEPS:
        return True
    step = iteration.free_step.displacement * ~idle
    return _is_settled(state, iteration, archive, step, POLISHED_STEP)


def _is_settled(
    state: RegionState, iteration: Iteration, archive: Archive, step: Array, least: float
) -> bool:
    """Whether the models' minimum, at that `step`, changes no digit that matters."""
    offset = np.abs(step) * iteration.sample.frame.lengths
    is_tiny = lengths_of(step) < INTERIOR and (offset <= least * iteration.sizes).all()
    # A zero residual is driven to zero.
    is_vanishing = iteration.free_step.decrease > (state.value - archive.objective.infimum) / 2
    return bool(is_tiny and not is_vanishing)


def _is_crawling(state: RegionState, archive: Archive, workers: int) -> bool:
    """The check's step follows a valley's curve, so it may go as far as a hundred of these."""
    window = CRAWL_WINDOW * (archive.space.dimension + 2 * workers - 1)
    if state.is_on_detour or len(archive) <= 2 * window:
        return False
    return bool(np.fmin.reduce(archive.values[:-window]) < (1 + CRAWL_GAIN) * state.value)
