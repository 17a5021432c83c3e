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

# Factors on the nugget. A model that has forgotten its curvature must follow the data more closely.
SMOOTHING, SMOOTHING_AFRESH = 3.0, 0.03
WORST_CHARGE = 2.0  # one wild miss must not outweigh more than a few good predictions
STALE_MISFIT = 100.0  # times the misfit of no model at all: an old model that far off is dropped


class Candidate(NamedTuple):
    weights: Weights
    roughness: float = USUAL_ROUGHNESS
    forgets: bool = False  # starts from no model, and so recovers from huge early values

    def __str__(self) -> str:
        return f"{self.weights}, roughness {self.roughness:g}" + ", forgetting" * self.forgets


def candidates_for(problem: Problem) -> list[Candidate]:
    options = problem.options
    first, *others = options.weights or [FROBENIUS]
    if options.weights and not others:
        return [Candidate(first)]
    roughnesses = (FOR_A_VALUE if options.noisy else problem.objective.tuning).roughnesses
    candidates = [Candidate(first, roughness) for roughness in roughnesses]
    return [*candidates, *map(Candidate, others), Candidate(first, roughnesses[1], forgets=True)]


def rescored(scores: Array, misses: Array, spread: float, decay: float) -> Array:
    """Charge each candidate the log of its error at a new result, over the best one's error.

    Errors within the noise's `spread` count alike. The lowest score is trusted.
    """
    errors = np.array([math.hypot(dnrm2(miss), spread, 1e-300) for miss in misses])
    updated: Array = decay * scores + np.fmin(np.log(errors / errors.min()), WORST_CHARGE)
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
    systems: dict[tuple[Weights, float, bool], RegularUpdate] = {}
    models, used = [], []
    for weights, roughness, forgets in candidates:
        if (rule := (weights, roughness, forgets and nugget is not None)) not in systems:
            smoothing = SMOOTHING_AFRESH if forgets else SMOOTHING
            own_nugget = 0.0 if nugget is None else smoothing * nugget
            systems[rule] = RegularUpdate(sample.nodes, weights, roughness, own_nugget)
        used.append(systems[rule])
        model = systems[rule].apply(*(afresh if forgets else remembered))
        # Whatever overflows in the solve reaches the gradient.
        models.append(model if math.isfinite(model.gradient.sum()) else blank)
    return models, used
