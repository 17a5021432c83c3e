"""Weight correction: fit several candidate ReMU models, and trust the one that predicts best."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.regular import RegularUpdate
from remu_dist.models.weights import FROBENIUS, Weights
from remu_dist.records import Array, Objective
from remu_dist.solver.default.neighbourhood import Neighbourhood
from remu_dist.solver.frame import Frame
from remu_dist.solver.problem import Problem

# Roughness: the variance of each higher order over the one before.
LADDER, SHORT_LADDER = (1e-4, 1e-2, 1.0), (1e-3, 0.3)
# Under noise: the old curvature over its likely change, squared.
LOOSE, FIRM, STIFF = 0.03, 3.0, 300.0
SCORE_DECAY, SLOW_DECAY = 0.7, 0.98
MOSTLY_NOISE = 3.0  # spreads
WORST_SCORE = 2.0
ASTRAY = 100.0  # times the misfit of no model at all: an old model that far off is dropped


class Candidate(NamedTuple):
    weights: Weights
    roughness: float = LADDER[1]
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
    # Residuals are nearer to linear than a scalar is, and two factorizations serve them as well.
    squares = problem.objective is Objective.LEAST_SQUARES and not options.noisy
    ladder = SHORT_LADDER if squares else LADDER
    candidates = [Candidate(first, roughness) for roughness in ladder]
    candidates += map(Candidate, others)
    candidates.append(Candidate(first, ladder[1], LOOSE, forgets=True))
    if options.noisy:
        candidates += [Candidate(first, smoothing=LOOSE), Candidate(first, smoothing=STIFF)]
    return candidates


class Correction:
    """The candidates' latest fits, all in `frame`, and their scores. The lowest is trusted."""

    def __init__(self, candidates: list[Candidate]) -> None:
        self._candidates, self._labels = candidates, list(map(str, candidates))
        self.scores = np.zeros(len(candidates))
        self.fits: list[Polynomials] = []
        self.frame: Frame | None = None

    @property
    def model(self) -> Polynomials:
        return self.fits[self.scores.argmin()]

    @property
    def label(self) -> str:
        """Of the trusted candidate."""
        return self._labels[self.scores.argmin()]

    def score(self, displacement: Array, outputs: Array, spread: float = 0.0) -> Array:
        """Charge each candidate the log of its error at a new result, over the best one's error.

        Errors within the noise's `spread` count alike. Returns the trusted model's prediction.
        """
        predictions, known = np.zeros((len(self.fits), len(outputs))), len(self.model.constant)
        for row, fit in zip(predictions, self.fits, strict=True):
            row[:known] = fit(displacement)  # the span may have grown since
        predicted: Array = predictions[self.scores.argmin()].copy()
        errors = np.array([math.hypot(dnrm2(row), spread, 1e-300) for row in predictions - outputs])
        least = errors.min()
        charges = np.fmin(np.log(errors / least), WORST_SCORE)
        # One error that is mostly noise says little, so it takes many to tell candidates apart.
        decay = SLOW_DECAY if least < MOSTLY_NOISE * spread else SCORE_DECAY
        self.scores = decay * self.scores + charges
        return predicted

    def refit(
        self,
        around: Neighbourhood,
        outputs: Array,
        carried: Polynomials | None,
        slack: Array | None,
    ) -> RegularUpdate:
        """Update `carried` once by each candidate's rule. Returns the trusted one's system."""
        blank = Polynomials.flat(outputs[0], around.space.dimension)
        remembered = afresh = blank, outputs - outputs[0]
        if carried is not None:
            misfit, nearest = outputs - carried(around.points), 2 * around.space.dimension + 2
            if abs(misfit[:nearest]).max() <= ASTRAY * abs(afresh[1][:nearest]).max():
                remembered = carried, misfit
        updates: dict[tuple[Weights, float, float], RegularUpdate] = {}
        used, self.fits, self.frame = [], [], around.frame
        for weights, roughness, smoothing, forgets in self._candidates:
            rule = weights, roughness, smoothing if slack is not None else 0
            if rule not in updates:
                own_slack = 0.0 if slack is None else smoothing * slack
                updates[rule] = RegularUpdate(around.sites, weights, roughness, own_slack)
            used.append(updates[rule])
            fit = updates[rule].apply(*(afresh if forgets else remembered))
            # Whatever overflows in the solve reaches the gradient.
            self.fits.append(fit if math.isfinite(fit.gradient.sum()) else blank)
        return used[self.scores.argmin()]
