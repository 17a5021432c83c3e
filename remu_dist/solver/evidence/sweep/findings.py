"""From a sweep to how far its centre may be from the minimum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.check.stencil import outputs_of
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NO_NOISE, NoiseLevel
from remu_dist.solver.evidence.sweep.normal_equations import NormalEquations
from remu_dist.solver.evidence.sweep.sweep import Differences, Roughness, Sweep, Vectors
from remu_dist.solver.problem.likelihood import Likelihood
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space

UNSEEN_NOISE = 1e-6  # of a probe's effect: less may be the line's fourth order, or floating point


class SweepFindings(NamedTuple):
    """As the `Findings` of a stencil."""

    noise: NoiseLevel
    gap: float
    blur: float  # the gap that the differences' errors alone would show
    step: Array
    variance: float | None
    freedom: int  # of that variance
    is_numb: bool  # most of the misfit is in outputs that the line has not moved, as on a stair

    @property
    def bound(self) -> float:
        return self.gap + self.blur

    @property
    def distance(self) -> float | None:
        return math.sqrt(self.bound / self.variance) if self.variance else None


def likelihood_of(objective: Objective) -> Likelihood:
    likelihood = objective.as_least_squares.likelihood
    assert likelihood is not None
    return likelihood


def data_of(objective: Objective) -> Vectors:
    """The modelled outputs without the priors, which are known and need no differences."""
    likelihood = likelihood_of(objective)
    return lambda row: likelihood.deviances(outputs_of(row))


def priors_at(x: Array, space: Space, objective: Objective) -> tuple[Array, Array]:
    """Each coordinate's score under its prior, and that score's slope. Zero where it has none."""
    scores, slopes = likelihood_of(objective).scores_by_parameter(x)
    return scores[space.free], (slopes * np.where(space.log, x, 1.0))[space.free]


def is_pressed(point: Array, gradient: Array, space: Space) -> NDArray[np.bool_]:
    """The coordinates that a bound holds."""
    return np.where(gradient > 0, point <= space.box[0], point >= space.box[1])


@np.errstate(all="ignore")
def findings_of(sweep: Sweep, found: Differences) -> SweepFindings:
    """Gauss–Newton, with a ridge that keeps it out of what the slopes' errors leave unresolved."""
    space, objective, slopes = sweep.space, sweep.objective, found.slopes
    residuals, value = data_of(objective)(sweep.centre), objective.value_of(sweep.centre)
    scores, weights = priors_at(sweep.centre.proposal.x, space, objective)
    gradient = slopes @ residuals + weights * scores
    is_flat = ~slopes.any(axis=1) & (weights == 0)
    is_held, ridge = is_flat | is_pressed(sweep.origin, gradient, space), found.doubts()
    equations = NormalEquations(slopes, np.where(is_held, np.inf, weights**2 + ridge))
    step, variances = -equations.solve(gradient), equations.inverse_diagonal()

    count = np.count_nonzero(slopes.any(axis=0) | (residuals != 0)) + np.count_nonzero(weights)
    rank = round(np.count_nonzero(~is_held) - float(ridge @ variances))
    # The slopes' errors lie partly along what the step leaves, and the noise along the slopes.
    noise = noise_in(found.roughness, residuals, objective)
    blur = float(found.errors(residuals + step @ slopes) ** 2 @ variances)
    blur += noise.spread**2 * min(rank / len(residuals), 1)
    gap, freedom = max(-float(gradient @ step), 0.0), int(count) - rank
    unmoved = float(lengths_of(residuals[found.roughness.slope == 0])) ** 2
    blur += unmoved * (is_numb := unmoved > value / 2)
    variance = objective.variance(value, freedom)
    return SweepFindings(noise, gap, blur, step, variance, freedom, is_numb)


def noise_in(roughness: Roughness, residuals: Array, objective: Objective) -> NoiseLevel:
    if (spread := float(lengths_of(roughness.noise))) <= UNSEEN_NOISE * lengths_of(roughness.slope):
        return NO_NOISE
    return NoiseLevel(
        objective.total(residuals), spread, objective.deviation(residuals, roughness.noise)
    )
