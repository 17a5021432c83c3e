"""The check's rules for constraints: whether the limits are met, and are smooth enough to tell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.constrained import LimitFindings
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.methods.check.claim import Claim
from remu_dist.solver.problem.further import FurtherOutputs
from remu_dist.solver.problem.merit import FEASIBLE

# In radians a scale, and in radians: a limit that turns more sharply, and that far, has a kink.
SHARP_TURN, LEAST_TURN = 100.0, 0.02
LUCKY = 10.0  # times an estimate of noise from four points: the truth is seldom a third of that
NEAR_A_FACE = 0.01  # of the probes: the face, and no plateau, is then what holds a parameter
INVOLVED = 1e-3  # of a constraint's gradient: the models' errors lend an absent parameter less


@dataclass(frozen=True, eq=False)
class Standing:
    """Its answers have an entry for each limited output, unless they say otherwise."""

    claim: Claim
    stencil: Stencil
    found: LimitFindings | None
    further: FurtherOutputs

    @cached_property
    def tolerances(self) -> Array:
        """By how much each may pass its limits."""
        if (found := self.found) is None or not len(found.noise):
            return np.empty(0)
        exact = FEASIBLE * lengths_of(found.slopes @ self.stencil.inverse.T * self.claim.sizes)
        # A few probes may miss noise that the search has measured, but do not miss all of it.
        searched = np.array(self.claim.context.tolerances)[self.further.limited]
        rough = np.maximum(SIGNIFICANT * found.noise, np.minimum(searched, LUCKY * found.noise))
        tolerances: Array = exact + rough
        return tolerances

    def passed_by(self, row: Evaluation, share: float = 1.0) -> NDArray[np.bool_]:
        """Those further outside than their tolerance, or than that share of an exact one's."""
        shares = np.where(self.found.noise, 1.0, share) if self.found else share
        excess = self.further.excess(outputs_of(row))[self.further.limited]
        return np.abs(excess) > shares * self.tolerances

    @property
    def kinked(self) -> NDArray[np.bool_]:
        """Those that are near a limit, and turn too sharply for their slopes to tell anything."""
        if (found := self.found) is None:
            return np.empty(0, bool)
        scale, bends = self.claim.scale, found.bends
        slopes = lengths_of(found.slopes @ self.stencil.inverse.T * scale)
        lengths = lengths_of(self.stencil.directions / scale)
        least_turns = np.maximum(SHARP_TURN * lengths, LEAST_TURN)
        is_sharp = (bends > np.outer(least_turns * lengths, slopes)).any(axis=0)
        slack = found.limits.slack(found.origin).reshape(2, -1).min(axis=0)
        return np.asarray(is_sharp & (slack <= bends.max(axis=0)))

    @property
    def held(self) -> NDArray[np.bool_]:
        """The parameters that a constraint near here, or an active limit, may be what holds."""
        stencil, limits, polytope = self.stencil, self.claim.limits, self.stencil.space.polytope
        if limits is None:
            return np.zeros_like(self.claim.silent)
        near = NEAR_A_FACE * np.abs(polytope.rows) @ stencil.extent
        faces = polytope.rows[polytope.slack(stencil.origin) <= near]
        shares = np.abs(np.vstack([faces, limits]) * self.claim.scale)
        return np.asarray((shares > INVOLVED * lengths_of(shares)[:, None]).any(axis=0))
