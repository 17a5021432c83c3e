"""Weight correction: fit several candidate ReMU models, and trust the one that predicts best."""

from typing import NamedTuple

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.models.update import regular_update
from remu_dist.models.weights import BARYCENTRIC, FROBENIUS, Weights
from remu_dist.records import Array
from remu_dist.solver.default.neighbourhood import Neighbourhood
from remu_dist.solver.frame import Frame
from remu_dist.solver.problem import Options

NOISE_SLACK = 1e-1
SCORE_DECAY = 0.7
WORST_SCORE = 2.0


class Candidate(NamedTuple):
    weights: Weights
    forgets: bool = False  # starts from no model, and so recovers from huge early values
    smoothing: float = 0.0


def candidates_for(options: Options) -> list[Candidate]:
    if options.weights:
        candidates = [Candidate(weights) for weights in options.weights]
        if len(candidates) == 1:
            return candidates
    else:
        candidates = [Candidate(FROBENIUS), Candidate(BARYCENTRIC)]
        candidates.append(Candidate(FROBENIUS, forgets=True))
    if options.noisy:
        candidates.append(Candidate(candidates[0].weights, smoothing=NOISE_SLACK))
    return candidates


class Correction:
    """The candidates' latest fits, all in `frame`, and their scores. The lowest is trusted."""

    def __init__(self, candidates: list[Candidate]) -> None:
        self._candidates = candidates
        self.scores = np.zeros(len(candidates))
        self.fits: list[Quadratics] = []
        self.frame: Frame | None = None

    @property
    def model(self) -> Quadratics:
        return self.fits[int(self.scores.argmin())]

    def score(self, point: Array, outputs: Array) -> Array | None:
        """Charge each candidate the log of its error at a new result, over the best one's error.

        Returns what the trusted model had predicted, if there was one.
        """
        if self.frame is None:
            return None
        displacement = self.frame.local(point)
        with np.errstate(all="ignore"):
            predictions = np.array([fit(displacement) for fit in self.fits])
            misses = predictions - outputs
            errors = np.linalg.norm(misses / np.abs(misses).max(), axis=1) + 1e-100
            charges = np.fmin(np.log(errors / errors.min()), WORST_SCORE)
        predicted: Array = predictions[self.scores.argmin()]
        self.scores = SCORE_DECAY * self.scores + charges
        return predicted

    def refit(self, around: Neighbourhood) -> None:
        """Update the trusted model to the neighbourhood, once by each candidate's rule."""
        blank = Quadratics.flat(around.outputs[0], around.space.dimension)
        updates = {
            rule: regular_update(around.points, *rule)
            for rule in {(each.weights, each.smoothing) for each in self._candidates}
        }
        with np.errstate(all="ignore"):
            carried = blank if self.frame is None else self.frame.carry(self.model, around.frame)
            fits = [
                updates[weights, smoothing].apply(blank if forgets else carried, around.outputs)
                for weights, forgets, smoothing in self._candidates
            ]
        self.fits = [fit if fit.is_finite() else blank for fit in fits]
        self.frame = around.frame
