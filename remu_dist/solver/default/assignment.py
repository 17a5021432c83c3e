"""Which point a free worker gets, given the points that are already running."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Kind, Proposal
from remu_dist.solver.default.geometry import random_directions, reflected, spare_point
from remu_dist.solver.default.obstacles import ALIKE, count_alike
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.method import Assignment, Randomness

STEP_RADII = (1.0, 4.0, 0.5, 2.0, 8.0, 0.25, 1.4, 0.7, 0.12)
SPARE_LENGTHS = (0.04, 0.6)
REPEAT_OFFSET = 100  # least steps: a simulation that is seeded by its input must still vary
FARTHEST_REPEAT = 1e-3  # radii


class Tactics(NamedTuple):
    step_share: float  # of the workers
    like_step: float  # steps this close, as a share of their length, would tell the same story
    least_spare_unit: float  # spare lengths are shares of the trial step, or of this many radii


BOLD = Tactics(0.8, 0.05, 0.01)
WARY = Tactics(0.4, ALIKE, 1.0)  # where one step fails its like will, and successes map the edge
PATIENT = Tactics(0.25, 0.05, 0.01)  # steps lost in the noise teach the models little


class Need(StrEnum):
    """What the latest result showed to be lacking. It comes before the next trial step."""

    NOTHING = "nothing"
    GEOMETRY = "geometry"  # a step failed, and some direction is unexplored
    SIGNAL = "signal"  # a step was lost in the noise


def assign(
    outlook: Outlook,
    running: list[Proposal],
    workers: int,
    need: Need,
    wants_repeat: bool,
    rng: Randomness,
) -> Assignment:
    """A trial step unlike those running; else a point that fills a gap; else one near the step."""
    around = outlook.around
    kinds = [proposal.kind for proposal in running]
    if wants_repeat and Kind.REPEAT not in kinds:
        lengths = np.minimum(REPEAT_OFFSET * outlook.least_step, FARTHEST_REPEAT)
        offset = lengths * random_directions(1, around.space.dimension, rng())[0]
        return Assignment(around.to_user(reflected(offset, around)), Kind.REPEAT, outlook.basis)

    tactics = WARY if len(around.failures) >= 2 else PATIENT if outlook.needs_signal else BOLD
    elsewhere = around.displacements_of(running)
    steps = elsewhere[[kind is Kind.STEP for kind in kinds]]
    point = outlook.spanning_point(elsewhere) if need is Need.GEOMETRY else None
    waits_for_signal = need is Need.SIGNAL and Kind.IMPROVE not in kinds
    may_step = point is None and not waits_for_signal and len(steps) < tactics.step_share * workers
    if may_step and (step := _unlike_step(outlook, steps, tactics)):
        return step
    if point is None:
        point = outlook.spanning_point(elsewhere)
    if point is None:
        point = _spare_point(outlook, elsewhere, tactics, rng())
    return Assignment(around.to_user(point), Kind.IMPROVE, outlook.basis)


def _unlike_step(outlook: Outlook, running: Array, tactics: Tactics) -> Assignment | None:
    for radius in STEP_RADII:
        step = outlook.step(radius)
        if step is None:
            break
        if not count_alike(step.displacement, running, tactics.like_step):
            x = outlook.around.to_user(step.displacement)
            return Assignment(x, Kind.STEP, outlook.basis_of(step, radius))
    return None


def _spare_point(
    outlook: Outlook, running: Array, tactics: Tactics, rng: np.random.Generator
) -> Array:
    """The next centre is likely to be the trial point, so the next model needs points there."""
    trial, dimension = outlook.step(1.0), outlook.around.space.dimension
    focus = np.zeros(dimension) if trial is None else trial.displacement
    if outlook.needs_signal:
        # With no step to evaluate, only points further in can tell the level from the curvature.
        shape = outlook.noise_ellipsoid * (min(1.0, rng.uniform(0, 2)) if trial is None else 1.0)
    else:
        length = 1.0 if trial is None else max(trial.length, tactics.least_spare_unit)
        shape = length * np.exp(rng.uniform(*np.log(SPARE_LENGTHS))) * np.eye(dimension)
    return spare_point(outlook.around, outlook.update, running, focus, shape, rng)
