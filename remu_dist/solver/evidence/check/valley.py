"""Following a curved valley: the small moves across it that undo what a long move along it does.

This is the geodesic acceleration of Transtrum and Sethna (2012). Offsets here are in scales.
"""

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.check.findings import Findings
from remu_dist.solver.evidence.check.stencil import BEND_NOISE, Stencil
from remu_dist.solver.evidence.frame import lengths_of

STIFFNESS = 3.0  # a correction moves only along what would undo the miss in a third of the move


def slopes_in(scale: Array, stencil: Stencil, findings: Findings) -> Array:
    """A row for each parameter."""
    slopes: Array = scale[:, None] * stencil.inverse @ findings.differences.slopes
    return slopes


@np.errstate(all="ignore")
def correction(miss: Array, slopes: Array, length: float) -> Array:
    """The offset that undoes a miss in the residuals, which a move of that length has caused."""
    if not 0 < (stiffness := STIFFNESS * lengths_of(miss) / length) < np.inf:
        return np.zeros(len(slopes))
    left, singular, right = np.linalg.svd(slopes, full_matrices=False)
    offset: Array = left @ (singular / (singular**2 + stiffness**2) * (right @ -miss))
    return offset


def straightened(stencil: Stencil, findings: Findings, scale: Array) -> Stencil:
    """Each line whose residuals are far from straight is bent, so that they would be."""
    found, slopes = findings.differences, slopes_in(scale, stencil, findings)
    least = np.maximum(lengths_of(found.slopes), 3 * BEND_NOISE * findings.noise.spread)
    lines = list(stencil.lines)
    for at in np.flatnonzero((lengths_of(found.curvatures) > least) & bool(findings.variance)):
        length = float(lengths_of(lines[at].direction / scale))
        bend = lines[at].bend + scale * correction(found.curvatures[at], slopes, length)
        lines[at] = lines[at]._replace(bend=bend)
    return Stencil(stencil.space, stencil.centre, lines)
