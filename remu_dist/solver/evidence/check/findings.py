"""From a stencil to how far a point may be from the minimum, and the step that would lead there."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.constrained import (
    LimitFindings,
)
from remu_dist.solver.evidence.check.resolution import Resolution, SlopeErrors
from remu_dist.solver.evidence.check.stencil import BEND_NOISE, COVERED, Differences, Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.evidence.noise import NO_NOISE, NoiseLevel, floating_point_error
from remu_dist.solver.problem.objective import Objective

STEP_REACH = 100.0  # probe lengths: the differences say nothing of what lies further off
CLEAR_RATIO = 4.5  # of a slope or a curvature to its error: the error then biases it by 3%
DAMPING = 0.1  # of a slope's error: it keeps the step out of unresolved directions, and no more
NOISY_BEND = 1.5 * BEND_NOISE  # the noise is itself an estimate, and may be that much larger
LEAST_REMAINDER = 0.05  # the lines do not show the curvature across them
UNCLEAR_EFFECT = 1 / 30  # of its error: the next line is then some twenty times as long
MOST_EARLIER = 5.0  # times the stencil's noise: a larger estimate is from another level


class Findings(NamedTuple):
    differences: Differences
    noise: NoiseLevel
    resolution: float  # the most that the value's deviation can be, even if no noise is seen
    gap: float  # how far the value may still fall
    blur: float  # the gap that the noise alone would show
    hidden: float  # what it might fall by along directions that the errors leave unresolved
    step: Array  # to the minimum, as shares of the lines
    root: Array  # the value rises by |root · shares|² from the minimum
    ratios: Array  # of each direction's effect to its error
    variance: float | None  # of a residual, if there are standard errors
    derivatives: tuple[Array, Array]  # the gradient and the Hessian that gave the step
    beyond: float = 0.0  # what the value would fall by further, were the step's reach no limit
    limits: LimitFindings | None = None  # if a local problem gave the step

    @property
    def is_at_its_reach(self) -> bool:
        return bool(np.linalg.norm(self.step, 2 if self.limits else np.inf) > 0.99 * STEP_REACH)

    @property
    def is_clear(self) -> bool:
        return bool(self.ratios.min() >= CLEAR_RATIO)

    @property
    def bends(self) -> Array:
        """The length of each line's second difference, without what the noise may have added."""
        whole, noise = lengths_of(self.differences.curvatures), NOISY_BEND * self.noise.spread
        bends: Array = np.sqrt((whole - noise).clip(min=0) * (whole + noise))
        return bends

    @property
    def nonlinearity(self) -> float:
        """The share by which a slope changes over one standard error."""
        shares = self.bends / self._squared_slopes
        return float(shares.max()) * math.sqrt(self.variance or 0)

    @property
    def remainder(self) -> float:
        """The share of a Gauss–Newton step that the residuals' own curvature leaves undone."""
        found = self.differences
        shares = np.abs(found.curvatures @ found.level) / self._squared_slopes
        return float(np.clip(2 * shares.max(), LEAST_REMAINDER, 1)) if self.variance else 1.0

    @property
    def bound(self) -> float:
        """How far the value may be above the least nearby. Values alone tell no less than noise."""
        return self.gap + self.blur + (0.0 if self.variance else self.noise.deviation)

    @property
    def distance(self) -> float | None:
        """In standard errors: Bates and Watts's relative offset, but not divided by √n."""
        return math.sqrt((self.gap + self.blur) / self.variance) if self.variance else None

    @property
    def _squared_slopes(self) -> Array:
        squares = np.vecdot(self.differences.slopes, self.differences.slopes)
        return np.where(squares, squares, np.inf)


def differences_of(stencil: Stencil, value_of: Callable[[Evaluation], float]) -> Differences:
    return stencil.differences(lambda row: np.array([value_of(row)]))


def pooled_noise(misfit: Array) -> Array:
    """One draw of each output's noise says little of that output."""
    pooled: Array = np.sqrt((misfit**2 + np.mean(misfit**2)) / 2)
    return pooled


def within_bounds(point: Evaluation, stencil: Stencil, objective: Objective) -> Findings:
    """As if there were no other constraints."""

    def modelled(row: Evaluation) -> Array:
        return objective.modelled(row.proposal.x, outputs_of(row))

    if objective.likelihood is None:
        found = differences_of(stencil, objective.value_of)
        return from_values(point, stencil, found, objective.value_of)
    found = stencil.differences(modelled)
    if found.is_rough and objective.likelihood.is_robust:  # a loss bends sharply, but is not rough
        found = found._replace(is_rough=stencil.differences(outputs_of).is_rough)
    residuals = _averaged(found) if point is stencil.centre else modelled(point)
    return _from_residuals(residuals, _room(point, stencil), found, objective)


def _from_residuals(
    residuals: Array, room: Array, found: Differences, objective: Objective
) -> Findings:
    """Gauss–Newton. Residuals' slopes are known far better than a difference of their sums."""
    noise, spread = NO_NOISE, float(lengths_of(found.misfit))
    deviation = objective.deviation(residuals, pooled_noise(found.misfit))
    if found.is_rough:
        noise = NoiseLevel(objective.total(residuals), spread, deviation)
    resolution = Resolution.of(found.slopes, SlopeErrors.of(found))
    errors = resolution.errors.apart
    count = max(int(np.count_nonzero(found.slopes.any(axis=0) | (residuals != 0))), 1)
    unit = float(lengths_of(residuals)) or 1.0
    # A combination too faint to measure may still show a clear gradient.
    gradients = resolution.combinations @ (found.slopes @ residuals) * math.sqrt(count) / unit
    is_kept = (np.arange(len(errors)) < resolution.rank) | (np.abs(gradients) > SIGNIFICANT)
    slopes = resolution.cleaned(found.slopes, is_kept)
    # The residuals' own curvature holds a step back where they are large, or their slopes vanish.
    left = residuals - np.linalg.lstsq(slopes.T / errors, residuals)[0] / errors @ slopes
    bends = (found.curvatures @ left - BEND_NOISE * noise.deviation).clip(min=0)
    rows = np.vstack([slopes.T, np.diag(np.sqrt(bends + (DAMPING * errors) ** 2))])
    basis, root = np.linalg.qr(rows / (norms := lengths_of(rows.T)))
    target = -residuals @ basis[: len(residuals)] / unit
    scaled, fall = _least_within(root, target, room.clip(-STEP_REACH, STEP_REACH) * norms / unit)
    gap, beyond = unit**2 * fall, 0.0
    if np.abs(unit * scaled / norms).max() > 0.99 * STEP_REACH:
        beyond = unit**2 * _least_within(root, target, room * norms / unit)[1] - gap

    # As the error bars have it, with the noise that averaging has taken out of the residuals.
    total = max(objective.total(residuals), objective.total(found.level) * found.is_rough)
    variance = objective.variance(total, count - resolution.rank)
    # The residuals' noise lies partly along the slopes, and the slopes' along the residuals.
    leverage = np.square(unit * found.gains / errors).mean() / np.square(resolution.ratios)
    blur = noise.spread**2 / count * float((1 + leverage[is_kept]).sum())
    # A gradient as large as its error would lower the value by this much over the lines' length.
    unseen = resolution.combinations[~is_kept]
    hidden = 2 * COVERED * unit / math.sqrt(count) * float((1 / lengths_of(unseen)).sum())
    # The slopes' errors blur the gap too. But no sum of squares falls below its own noise.
    hidden += 2 * noise.spread**2 / count * float(leverage[is_kept].sum())
    hidden *= unit**2 > 2 * noise.spread**2 or not resolution.rank
    root, step = resolution.effects[:, None] * resolution.duals, unit * scaled / norms
    gap, ratios = max(gap, 0.0), resolution.ratios[: len(residuals)]
    derivatives = 2 * slopes @ residuals, 2 * rows.T @ rows
    return Findings(
        found,
        noise,
        deviation,
        gap,
        blur,
        hidden,
        step,
        root,
        ratios,
        variance,
        derivatives,
        beyond,
    )


def _least_within(root: Array, target: Array, limits: Array) -> tuple[Array, float]:
    """The solution of a bounded linear fit, and by how much it lowers the sum of squares."""
    if not (limits[0] < limits[1]).all():
        return np.zeros(len(target)), 0.0
    solution = lsq_linear(root, target, limits, "bvls").x
    return solution, float((root @ solution) @ (2 * target - root @ solution))


def from_values(
    point: Evaluation, stencil: Stencil, found: Differences, value_of: Callable[[Evaluation], float]
) -> Findings:
    """Newton's step on each line alone, which is right as far as the lines are conjugate."""
    value, deviation = float(found.level[0]), float(found.misfit[0])
    noise = NO_NOISE
    probes = [each for line in stencil.lines for each in line.probes]
    earlier = probes[0].proposal.context.noise
    if not found.is_rough:  # it may be third order, but not if the search has seen as much noise
        deviation = min(deviation, MOST_EARLIER * earlier) * (MOST_EARLIER * deviation > earlier)
    if deviation > floating_point_error(value):
        # Few points went into either estimate, so the search's and the stencil's are pooled.
        earlier = min(earlier or deviation, MOST_EARLIER * deviation)
        deviation = math.hypot(deviation, earlier) / math.sqrt(2)
        noise = NoiseLevel(abs(value), deviation, deviation)
    elif earlier and len(set(map(value_of, probes))) < len(probes):
        noise = NoiseLevel(abs(value), earlier, earlier)  # they share a stair
    error = BEND_NOISE * max(noise.deviation, 4 * np.spacing(abs(value)), 1e-300)
    seen = found.curvatures[:, 0]
    slopes = found.slopes[:, 0] + seen * stencil.shares_of(point.proposal.x)
    curvatures = seen.clip(min=SIGNIFICANT * error)
    step = np.clip(-slopes / curvatures, *_room(point, stencil).clip(-STEP_REACH, STEP_REACH))
    gap = -float(step @ (slopes + curvatures * step / 2))
    blur = float(np.sum((noise.deviation * found.gains / np.sqrt(2 * curvatures)) ** 2))
    blur += LEAST_REMAINDER * abs(value_of(point) - value)  # a step is never exact
    effects = np.maximum(np.abs(seen), np.abs(found.slopes[:, 0]))
    # What does not stand clear may be all noise, or the centre's luck.
    believed = np.where(effects >= CLEAR_RATIO * error, effects, UNCLEAR_EFFECT * error)
    root = np.diag(np.sqrt(believed / 2))
    return Findings(
        found,
        noise,
        float(found.misfit[0]),
        gap,
        blur,
        0.0,
        step,
        root,
        effects / error,
        None,
        (slopes, np.diag(curvatures)),
    )


def _averaged(found: Differences) -> Array:
    """The centre's outputs, with the help of every line that is straight to within the noise."""
    is_straight = lengths_of(found.curvatures) < NOISY_BEND * lengths_of(found.misfit)
    straight = found.curvatures[is_straight & (found.gains < 1) & found.is_rough]
    averaged: Array = found.level + straight.sum(axis=0) / (2 * len(straight) + 1)
    return averaged


def _room(point: Evaluation, stencil: Stencil) -> Array:
    """How far a step may go on each line. One that moves a single parameter ends at its bounds."""
    space, directions = stencil.space, stencil.directions
    is_alone = (directions != 0) & (np.count_nonzero(directions, axis=0) == 1)
    is_alone &= np.count_nonzero(directions, axis=1)[:, None] == 1
    ends = (np.array(space.box) - space.to_point(point.proposal.x))[:, None] / directions
    lower = np.where(is_alone, ends.min(axis=0), -np.inf).max(axis=1)
    upper = np.where(is_alone, ends.max(axis=0), np.inf).min(axis=1)
    return np.array([lower, upper])
