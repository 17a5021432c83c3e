"""From a sweep to how far its centre may be from the minimum."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NO_NOISE, NoiseLevel
from remu_dist.solver.evidence.sweep.curvature import Curvature, Tangent
from remu_dist.solver.evidence.sweep.normal_equations import NormalEquations
from remu_dist.solver.evidence.sweep.residuals import data_of, priors_at
from remu_dist.solver.evidence.sweep.sweep import BLURS, Differences, Promise, Roughness, Sweep
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space

UNSEEN_NOISE = 1e-6  # of a probe's effect: less may be the line's fourth order, or floating point
MOST_SHORTFALL = 10.0  # a search that crawls more slowly says nothing of how far it has to go
UNSEEN_CURVATURE = 2.0  # times the curvature that has shown, which is a mean over many directions


class SweepFindings(NamedTuple):
    """As the `Findings` of a stencil."""

    noise: NoiseLevel
    gap: float
    blur: float  # the gap that the differences' errors alone would show
    step: Array
    variance: float | None
    freedom: int  # of that variance
    is_numb: bool  # most of the misfit is in outputs that the line has not moved, as on a stair
    crawl: float  # the way that is left, in such steps, at the last two sweeps' rate
    curvature: Curvature | None  # None until two sweeps have shown it

    @property
    def shortfall(self) -> float:
        """The way that may be left, in steps. The rate alone hides a slow part in a quick one."""
        share = UNSEEN_CURVATURE * self.curvature.share if self.curvature else 1.0
        return max(self.crawl, 1 / max(1 - share, 1 / MOST_SHORTFALL))

    @property
    def whole_way(self) -> SweepFindings:
        """With the gaps that later sweeps would find. It is what the user is told."""
        sure = max(self.gap - BLURS * self.blur, 0.0)
        return self._replace(gap=self.gap + (self.shortfall**2 - 1) * sure)

    @property
    def bound(self) -> float:
        return self.gap + self.blur

    @property
    def distance(self) -> float | None:
        return math.sqrt(self.bound / self.variance) if self.variance else None

    @property
    def drift(self) -> float:
        """The share by which error bars may change on the way that is left.

        Where the curvature may cancel all of JᵀJ, that matrix changes by about its own size over
        one standard error.
        """
        is_curved = self.curvature is not None and UNSEEN_CURVATURE * self.curvature.share >= 1
        return (self.distance or 0.0) if is_curved else 0.0


def is_pressed(point: Array, gradient: Array, space: Space) -> NDArray[np.bool_]:
    """The coordinates that a bound holds."""
    return np.where(gradient > 0, point <= space.box[0], point >= space.box[1])


@np.errstate(all="ignore")
def findings_of(sweep: Sweep, found: Differences, earlier: Iterable[Sweep]) -> SweepFindings:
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
    blur = float(found.errors(left := residuals + step @ slopes) ** 2 @ variances)
    blur += noise.spread**2 * min(rank / len(residuals), 1)
    gap, freedom = max(-float(gradient @ step), 0.0), int(count) - rank
    unmoved = float(lengths_of(residuals[found.roughness.slope == 0])) ** 2
    blur += unmoved * (is_numb := unmoved > value / 2)
    variance = objective.variance(value, freedom)
    crawl = _crawl(Promise.of(sweep.line[0].proposal.context), value, gap)
    scores += weights * step
    ahead = np.append(left, scores), slopes @ left + weights * scores
    tangent = Tangent(sweep, *ahead, gap, blur, noise.deviation)
    curvature = Curvature.of(tangent, found, equations, variances, earlier)
    return SweepFindings(noise, gap, blur, step, variance, freedom, is_numb, crawl, curvature)


def _crawl(earlier: Promise, value: float, gap: float) -> float:
    """In a curved valley each sweep's gap gives way to another. They shrink about geometrically."""
    if not earlier.gap:
        return 1.0
    covered = (earlier.value - value) / earlier.gap
    shrinkage = max(1 - math.sqrt(gap / earlier.gap), 1 / MOST_SHORTFALL)
    return min(max(covered / shrinkage, 1.0), MOST_SHORTFALL)


def noise_in(roughness: Roughness, residuals: Array, objective: Objective) -> NoiseLevel:
    if (spread := float(lengths_of(roughness.noise))) <= UNSEEN_NOISE * lengths_of(roughness.slope):
        return NO_NOISE
    return NoiseLevel(
        objective.total(residuals), spread, objective.deviation(residuals, roughness.noise)
    )
