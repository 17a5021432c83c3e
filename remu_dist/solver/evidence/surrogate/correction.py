"""Weight correction: fit several candidate ReMU models, and trust the one that predicts best."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.regular import USUAL_ROUGHNESS, RegularUpdate
from remu_dist.models.weights import FROBENIUS, Weights
from remu_dist.records import Array
from remu_dist.solver.evidence.surrogate.interpolation_set import InterpolationSet
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.tuning import FOR_A_VALUE

# Factors on the nugget. It is known only roughly, so the candidates lie a hundredfold apart.
LOOSE, FIRM, STIFF = 0.03, 3.0, 300.0
NOISY_SCORE_DECAY = 0.98  # an error that is mostly noise says little, so it takes many to judge by
MOSTLY_NOISE = 3.0  # spreads: a smaller error may be nothing else
WORST_CHARGE = 2.0  # one wild miss must not outweigh more than a few good predictions
STALE_MISFIT = 100.0  # times the misfit of no model at all: an old model that far off is dropped


class Candidate(NamedTuple):
    weights: Weights
    roughness: float = USUAL_ROUGHNESS
    smoothing: float = FIRM
    forgets: bool = False  # starts from no model, and so recovers from huge early values

    def __str__(self) -> str:
        smoothing = {LOOSE: ", loose", STIFF: ", stiff"}
        habit = ", forgetting" if self.forgets else smoothing.get(self.smoothing, "")
        return f"{self.weights}, roughness {self.roughness:g}{habit}"


def candidates_for(problem: Problem) -> list[Candidate]:
    options = problem.options
    first, *others = options.weights or [FROBENIUS]
    if options.weights and not others:
        return [Candidate(first)]
    roughnesses = (FOR_A_VALUE if options.noisy else problem.objective.tuning).roughnesses
    candidates = [Candidate(first, roughness) for roughness in roughnesses]
    candidates += map(Candidate, others)
    candidates.append(Candidate(first, roughnesses[1], LOOSE, forgets=True))
    if options.noisy:
        candidates += [Candidate(first, smoothing=LOOSE), Candidate(first, smoothing=STIFF)]
    return candidates


def rescored(scores: Array, misses: Array, spread: float, decay: float) -> Array:
    """Charge each candidate the log of its error at a new result, over the best one's error.

    Errors within the noise's `spread` count alike. The lowest score is trusted.
    """
    errors = np.array([math.hypot(dnrm2(miss), spread, 1e-300) for miss in misses])
    least = errors.min()
    decay = NOISY_SCORE_DECAY if least < MOSTLY_NOISE * spread else decay
    updated: Array = decay * scores + np.fmin(np.log(errors / least), WORST_CHARGE)
    return updated


def fitted(
    candidates: Sequence[Candidate],
    sample: InterpolationSet,
    outputs: Array,
    old: Polynomials | None,
    nugget: Array | None,
) -> tuple[list[Polynomials], list[RegularUpdate]]:
    """The `old` model as each candidate updates it, and the systems that they solved."""
    blank = Polynomials.flat(outputs[0], sample.space.dimension)
    remembered = afresh = blank, outputs - outputs[0]
    if old is not None:
        misfit, nearest = outputs - old(sample.points), 2 * sample.space.dimension + 2
        if abs(misfit[:nearest]).max() <= STALE_MISFIT * abs(afresh[1][:nearest]).max():
            remembered = old, misfit
    systems: dict[tuple[Weights, float, float], RegularUpdate] = {}
    models, used = [], []
    for weights, roughness, smoothing, forgets in candidates:
        rule = weights, roughness, smoothing if nugget is not None else 0
        if rule not in systems:
            own_nugget = 0.0 if nugget is None else smoothing * nugget
            systems[rule] = RegularUpdate(sample.nodes, weights, roughness, own_nugget)
        used.append(systems[rule])
        model = systems[rule].apply(*(afresh if forgets else remembered))
        # Whatever overflows in the solve reaches the gradient.
        models.append(model if math.isfinite(model.gradient.sum()) else blank)
    return models, used
