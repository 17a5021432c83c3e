"""Which point a free worker gets, given the points that are already running."""

from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Kind, Request
from remu_dist.solver.evidence.noise import REPEAT_OFFSET
from remu_dist.solver.methods.method import Choice, Randomness
from remu_dist.solver.methods.trust_region import geometry
from remu_dist.solver.methods.trust_region.hidden_constraints import SAME_PLACE, count_alike
from remu_dist.solver.methods.trust_region.iteration import SAME_STEP, Iteration
from remu_dist.solver.methods.trust_region.state import Priority, RegionState

SAMPLING_RADII = (0.04, 0.6)  # the next radius may be anywhere in between
GIVEN_UP = (1e-3, 0.03)  # of the trial step's decrease: the models seldom predict it more closely
VALLEY_REACH = 0.3  # of the trial step: points further from it say little of the slopes there
LEAST_REPEAT = 16  # units in the last place: a simulation that is seeded by its input must vary


class Policy(NamedTuple):
    step_share: float  # of the workers
    same_step: float = SAME_STEP


NEAR_FAILURES = Policy(0.4, SAME_PLACE)  # like steps fail alike, and successes map the edge
IN_NOISE = Policy(0.25)  # steps that are lost in the noise teach the models little


def next_point(
    state: RegionState, iteration: Iteration, running: list[Request], workers: int, rng: Randomness
) -> Choice:
    """A trial step unlike those running; else a point that fills a gap; else one near the step."""
    sample, kinds = iteration.sample, [proposal.kind for proposal in running]
    if state.doubt and Kind.REPEAT not in kinds:
        return _repeat(iteration, rng())

    policy, pending = _policy_for(iteration), sample.displacements_of(running)
    steps = pending[[kind is Kind.STEP for kind in kinds]]
    point = iteration.poising_point(pending) if state.priority is Priority.GEOMETRY else None
    waits_for_signal = state.priority is Priority.SIGNAL and Kind.IMPROVE not in kinds
    spare = max(workers - sample.space.dimension, iteration.tuning.steps_before_slopes)
    has_room = len(steps) < min(policy.step_share * workers, spare)
    may_step = point is None and not waits_for_signal and has_room
    if may_step and (step := _unlike_step(iteration, steps, policy)):
        return step
    if point is None:
        point = iteration.poising_point(pending)
    if point is None:
        point = _point_near_the_step(iteration, pending, policy, rng())
    return Choice(sample.to_user(point), Kind.IMPROVE, iteration.context)


def _repeat(iteration: Iteration, rng: np.random.Generator) -> Choice:
    """A little way along the step, where a smooth function would have changed least."""
    sample, step = iteration.sample, iteration.free_step.displacement
    least = LEAST_REPEAT * np.spacing(np.maximum(np.abs(sample.frame.centre), sample.space.logged))
    offset = REPEAT_OFFSET * step + least / sample.frame.lengths * rng.uniform(0.5, 1, len(step))
    x = sample.to_user(sample.polytope.reflected(offset))
    return Choice(x, Kind.REPEAT, iteration.context)


def _policy_for(iteration: Iteration) -> Policy:
    if len(iteration.sample.failures) >= 2:
        return NEAR_FAILURES
    return IN_NOISE if iteration.needs_signal else Policy(iteration.tuning.step_share)


def _unlike_step(iteration: Iteration, running: Array, policy: Policy) -> Choice | None:
    for radius in iteration.tuning.step_radii:
        if (step := iteration.step(radius)) is None:
            break
        if not count_alike(step.displacement, running, policy.same_step):
            x = iteration.sample.to_user(step.displacement)
            return Choice(x, Kind.STEP, iteration.context_of(step, radius))
    return None


def _point_near_the_step(
    iteration: Iteration, running: Array, policy: Policy, rng: np.random.Generator
) -> Array:
    """The next centre is likely to be the trial point, so the next model needs points there."""
    trial, dimension = iteration.step(1.0), iteration.sample.space.dimension
    focus = np.zeros(dimension) if trial is None else trial.displacement
    if iteration.needs_signal:
        # With no step to evaluate, only points further in can tell the level from the curvature.
        axes = iteration.signal_axes * (min(1.0, rng.uniform(0, 2)) if trial is None else 1.0)
    elif trial is None or policy is NEAR_FAILURES:
        length = 1.0 if trial is None else max(trial.length, 1.0)
        axes = length * np.exp(rng.uniform(*np.log(SAMPLING_RADII))) * np.eye(dimension)
    else:  # along the valley, where each is nearly as good a step as the trial itself
        rise = trial.decrease * np.exp(rng.uniform(*np.log(GIVEN_UP)))
        axes = iteration.local_problem.level_axes(focus, rise, VALLEY_REACH * trial.length)
    return geometry.most_uncertain(iteration.fit, running, focus, axes, rng)
