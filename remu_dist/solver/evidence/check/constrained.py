"""The findings where constraints or kinks decide the step: from a local problem on the stencil.

Each output has a parabola on each line. A step is in shares of the lines.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from remu_dist.models.polynomial import Polynomials, Ridges
from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.stencil import BEND_NOISE, COVERED, Differences, Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.problem.further import FurtherOutputs
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.linear.programming import least_distance
from remu_dist.solver.problem.local.constrained import ConstrainedProblem
from remu_dist.solver.problem.local.local_problem import Subproblem
from remu_dist.solver.problem.local.sqp import Limits

FLOATING_POINT = 1e-13  # of an output, or of 1: erratic changes below that are only rounding
ALONG_A_FACE = 1e-7  # of its terms: a line that leaves a face by less runs along it


class LimitFindings(NamedTuple):
    """For each limited output, in its own units."""

    limits: Limits
    noise: Array
    multipliers: Array
    origin: Array  # no step

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, point: Evaluation, stencil: Stencil, further: FurtherOutputs) -> LimitFindings:
        limited, origin = further.limited, np.zeros(len(stencil.lines))
        if not limited.any():
            return cls(Limits.none(len(origin)), np.empty(0), np.empty(0), origin)

        def own(row: Evaluation) -> Array:
            return further.limited_in(outputs_of(row))

        # Roughness is judged on all together, so each must have the same say.
        raw = stencil.differences(own)
        units, bends = lengths_of(raw.slopes.T), lengths_of(raw.curvatures.T)
        # Such as a balance that always holds: only floating point gives it a slope.
        is_constant = (units < 3 * bends) & (bends < FLOATING_POINT * np.abs(raw.level).clip(min=1))
        units = np.where((units > 0) & ~is_constant, units, 1.0)
        found = stencil.differences(lambda row: own(row) / units * ~is_constant)
        model = parabolas(found, own(point) / units, stencil.shares_of(point.proposal.x))
        limits = Limits(
            model.mixed(np.diag(units)), further.lower[limited], further.upper[limited], 1 / units
        )
        # On a long line, third order can excuse noise that the search has seen.
        is_rough = found.is_rough or bool(stencil.lines[0].probes[0].proposal.context.noise)
        noise = np.where(is_constant, bends, found.misfit * units * is_rough)
        return cls(limits, noise, np.zeros(len(units)), origin)

    @property
    def slopes(self) -> Array:
        return self.limits.model.jacobian(self.origin)

    @property
    def bends(self) -> Array:
        """The sizes of their second differences, a row for each line."""
        model, axes = self.limits.model, np.eye(len(self.origin))
        return np.abs(model.change(axes) + model.change(-axes))

    @property
    def excess(self) -> Array:
        return np.abs(self.limits.excess(self.origin))

    @property
    def deviation(self) -> float:
        """What their noise amounts to in the objective."""
        return math.hypot(*self.multipliers * self.noise)

    def correction(self, outputs: Array, step: Array, polytope: Polytope) -> Array | None:
        """The least move that meets the limits, from a `step` that has given those `outputs`."""
        limits, (faces, sides) = self.limits, polytope.faces
        slack = np.concatenate([outputs - limits.lower, limits.upper - outputs, sides])
        normals = np.vstack([limits.normals(step), faces])
        found = least_distance(normals[slack < np.inf], slack[slack < np.inf])
        return found[0] if found and lengths_of(found[0]) <= COVERED else None


class Solution(NamedTuple):
    step: Array
    gap: float
    limits: LimitFindings


def parabolas(found: Differences, level: Array, at: Array) -> Polynomials:
    """About the point with the shares `at`. A curvature that noise can explain is left out."""
    noise = SIGNIFICANT * BEND_NOISE * found.misfit * found.is_rough
    curvatures = np.where(np.abs(found.curvatures) > noise, found.curvatures, 0)
    slopes = found.slopes + at[:, None] * curvatures
    return Polynomials(level, slopes.T, None, Ridges(np.eye(len(at)), curvatures / 2, 0.0))


def polytope_at(point: Evaluation, stencil: Stencil) -> Polytope:
    (rows, sides), directions = stencil.space.polytope.faces, stencil.directions
    rates = rows @ directions.T
    rates[np.abs(rates) < ALONG_A_FACE * np.abs(rows) @ np.abs(directions.T)] = 0
    slack, norms = sides - rows @ stencil.space.to_point(point.proposal.x), lengths_of(rates)
    far, is_met = np.full(len(directions), np.inf), norms > 0
    distances = slack[is_met].clip(min=0) / norms[is_met]
    return Polytope(-far, far, rates[is_met] / norms[is_met, None], distances)


def solution(
    problem_for: Callable[[Limits], Subproblem], found: LimitFindings, reach: float
) -> Solution:
    """The gap is what the objective may yet fall by, plus what meeting the limits costs."""
    problem = problem_for(found.limits)
    step = problem.within(reach).displacement
    if not isinstance(problem, ConstrainedProblem):
        return Solution(step, max(problem.at(step).decrease, 0.0), found)
    found = found._replace(multipliers=problem.multipliers_within(reach))
    cost = float(np.abs(found.multipliers) @ found.excess)
    beyond_noise = (found.excess - SIGNIFICANT * found.noise).clip(min=0)
    gap = problem.boxed.at(step).decrease + cost
    return Solution(step, max(gap, 0.0) + float(np.abs(found.multipliers) @ beyond_noise), found)
