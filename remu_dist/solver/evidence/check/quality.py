"""How far a stencil's slopes can be trusted, and which of several is the best."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from remu_dist.records import Array, Evaluation
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.findings import CLEAR_RATIO, Findings
from remu_dist.solver.evidence.check.resolution import SlopeErrors, own_effects
from remu_dist.solver.evidence.check.stencil import Stencil, stencils_round
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space

LARGE_BIAS = 0.08  # of a slope: an error bar may then be a tenth off
NULL_EFFECT = 1e-4  # of the largest slope: such a line has no slope of its own to spoil
CLEARER = 1.5  # an earlier stencil must be this much clearer, since a later one was planned by it


def parameter_effects(stencil: Stencil, findings: Findings) -> Array:
    """How far one unit of each parameter moves the outputs."""
    return lengths_of(stencil.inverse @ findings.differences.slopes)


@np.errstate(all="ignore")
def biases_of(stencil: Stencil, findings: Findings) -> Array:
    """By what share each line's third order may spoil its slope. It grows as the length squared.

    Where the parameters' effects cancel along a line, their third-order terms need not.
    """
    found, bends = findings.differences, findings.bends
    uncancelled = np.abs(stencil.directions) @ parameter_effects(stencil, findings)
    unexplained = SlopeErrors.of(found).bend * (bends / lengths_of(found.curvatures)) ** 2
    errors = np.maximum(bends**2 / uncancelled / 6, unexplained)
    own, spread = own_effects(found.slopes), findings.noise.spread
    is_null = (own < NULL_EFFECT * lengths_of(found.slopes).max()) & (not spread)
    shares = np.where(is_null, 0, errors / np.maximum(own, spread))
    biases: Array = np.nan_to_num(shares) * bool(findings.variance)
    return biases


def clearest(stencils: Sequence[Stencil], objective: Objective) -> int:
    """Its place among some that share a centre, which are in the order of their planning."""
    if len(stencils) == 1:
        return 0
    found = [findings_at(stencil.centre, stencil, objective) for stencil in stencils]
    scores = [_clarity(*pair, found[-1].noise.spread) for pair in zip(stencils, found, strict=True)]
    return max(at for at, score in enumerate(scores) if not score < max(scores) - math.log(CLEARER))


def best_round(
    answer: Evaluation, space: Space, objective: Objective, evaluations: Sequence[Evaluation]
) -> Stencil | None:
    """Of those that cover it, the clearest at the latest centre. Its own region's come first."""
    region = answer.proposal.context.region
    own_last = sorted(evaluations, key=lambda each: each.proposal.context.region == region)
    covering = stencils_round(answer.proposal.x, space, objective, own_last)
    if (latest := next(covering, None)) is None:
        return None
    rivals = [latest, *takewhile(lambda each: each.centre is latest.centre, covering)][::-1]
    return rivals[clearest(rivals, objective)]


def _clarity(stencil: Stencil, findings: Findings, spread: float) -> float:
    """By a common `spread`, as far as its own differs from that only by chance."""
    own = findings.noise.spread
    luck = np.clip(own / spread, 1 / 2, 2) if own and spread else 1
    signal = np.log((luck * findings.ratios).clip(1, 2 * CLEAR_RATIO)).sum()
    # A slope that is wrong, as across a kink, is worse than none.
    bias = 2 * np.log1p(biases_of(stencil, findings).clip(max=1) / LARGE_BIAS).sum()
    return float(signal - bias)
