"""The residuals' own curvature, Σ rᵢ∇²rᵢ, which Gauss–Newton leaves out, as a share of JᵀJ.

Where it cancels a share ρ, a step covers only 1 − ρ of the way. Lengths are those of the change in
the residuals, as for Bates and Watts's intrinsic curvature (1980). A valley that merely bends in
the parameters then counts for nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Evaluation
from remu_dist.solver.evidence.check.stencil import is_usable
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.sweep.normal_equations import NormalEquations
from remu_dist.solver.evidence.sweep.residuals import data_of, priors_at
from remu_dist.solver.evidence.sweep.sweep import BLURS, Differences, Sweep

SHORT_MOVE = 0.3  # of the step: a search that got less far has stalled, and shows mostly errors


class Tangent(NamedTuple):
    """The linear model at a sweep's centre."""

    sweep: Sweep
    left: Array  # the data's residuals after its step, and then the priors'
    gradient: Array  # of half their squares: zero but for bounds and the ridge
    gap: float
    blur: float
    deviation: float  # of the value

    def change_at(self, row: Evaluation) -> Array:
        return _terms(row, self.sweep) - _terms(self.sweep.centre, self.sweep)

    def cancelled_toward(self, row: Evaluation) -> float:
        """The share along the way to one point: what is left would not change along a plane."""
        space, change = self.sweep.space, self.change_at(row)
        offset, length = space.to_point(row.proposal.x) - self.sweep.origin, lengths_of(change)
        fall = 2 * float(self.gradient @ offset - self.left @ change)
        error = math.sqrt(BLURS) * (2 * math.sqrt(self.blur) * length + 2 * self.deviation)
        return float((fall - error) / length**2) if fall > error and length else 0.0


class Curvature(NamedTuple):
    tangent: Tangent
    share: float  # the most that has shown
    heading: Array  # where it shows most, for a change of one in the residuals

    @classmethod
    def of(
        cls,
        tangent: Tangent,
        found: Differences,
        equations: NormalEquations,
        variances: Array,
        earlier: Iterable[Sweep],
    ) -> Curvature | None:
        """An earlier Jacobian times what is left is the curvature times the move between them.

        That is the secant of Dennis, Gay and Welsch (1981), and one step of the power method.
        """
        data, (left, scores) = data_of(tangent.sweep.objective), _parts(tangent)
        for sweep in earlier:
            moved = float(lengths_of(tangent.change_at(sweep.centre)))
            if moved**2 <= tangent.gap * SHORT_MOVE**2:
                continue
            # The products alone are kept, since a second Jacobian may not fit in memory.
            products = sweep.differences(lambda row: data(row)[None] @ left)
            if products is None or (roughness := sweep.roughness(data)) is None:
                continue
            _, weights = priors_at(sweep.centre.proposal.x, sweep.space, sweep.objective)
            turn = products.slopes[:, 0] + weights * scores - tangent.gradient
            heading = equations.solve(turn)
            errors = Differences(found.slopes, products.lengths, roughness, sweep.is_central).errors
            blur = tangent.blur + float(errors(left) ** 2 @ variances)
            size = float(turn @ heading)
            share = math.sqrt(max(size - BLURS * blur, 0)) / moved
            return cls(
                tangent, share, heading / math.sqrt(size) if size > 0 else 0 * heading
            ).sounded()
        return None

    def sounded(self) -> Curvature:
        """A long move hides a few flat directions among the rest, but it points to them."""
        sweep = self.tangent.sweep
        rows = (each for each in sweep.soundings if is_usable(each, sweep.objective))
        return self._replace(share=max([self.share, *map(self.tangent.cancelled_toward, rows)]))


def _terms(row: Evaluation, sweep: Sweep) -> Array:
    scores, _ = priors_at(row.proposal.x, sweep.space, sweep.objective)
    return np.append(data_of(sweep.objective)(row), scores)


def _parts(tangent: Tangent) -> list[Array]:
    return np.split(tangent.left, [-tangent.sweep.space.dimension])
