"""From the archive to models round a centre: choosing the points, and updating the candidates."""

from functools import cache
from typing import NamedTuple

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.regular import RegularUpdate
from remu_dist.records import Array
from remu_dist.solver.archive import Archive
from remu_dist.solver.default.correction import Correction, candidates_for
from remu_dist.solver.default.metric import Metric
from remu_dist.solver.default.neighbourhood import Neighbourhood
from remu_dist.solver.default.noise import NoiseLevel
from remu_dist.solver.default.smoothing import noise_slack
from remu_dist.solver.default.span import Span
from remu_dist.solver.frame import Frame
from remu_dist.solver.problem import Problem

MOST_CARRIED = 300_000  # Hessian entries; more would cost far more time than they save evaluations
SKETCH_ROWS = 6
SPARE_COORDINATES = 150  # evaluations that the span takes in before it is rebuilt


class Fit(NamedTuple):
    around: Neighbourhood
    model: Polynomials
    update: RegularUpdate
    noise: NoiseLevel


class Fitter:
    """Any of this may overflow. A model that has is dropped, so the warnings are off."""

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._space, self._most_points, self._archive = problem.space, problem.most_points, archive
        self.correction = Correction(candidates_for(problem))
        self.metric = Metric(problem.space.dimension)
        self.span = Span(archive, problem.most_points + SPARE_COORDINATES)

    @np.errstate(all="ignore")
    def score(self, index: int, noise: NoiseLevel) -> float | None:
        """Judge the candidates by a new result. Returns the value that the trusted one expected."""
        archive, correction = self._archive, self.correction
        if correction.frame is None:
            return None
        displacement = correction.frame.local(archive.points[index])
        outputs = self.span.rows([index])[0]
        return archive.objective.of(correction.score(displacement, outputs, noise.spread))

    @np.errstate(all="ignore")
    def fit(self, centre: int, lengths: Array, noise: NoiseLevel) -> Fit:
        archive, space = self._archive, self._space
        frame = Frame.around(archive.points[centre], lengths, space)
        old, is_whole = self._old_model(frame)
        if old:
            self.metric.learn(old)
        metric, noisy = self.metric.matrix(), bool(noise.spread)
        around = Neighbourhood.of(archive, space, centre, frame, metric, self._most_points, noisy)
        if not self.span.has_room_for(around.indices):
            self.span.clear()
            is_whole = False  # it is in the old basis
        outputs = self.span.rows(around.indices)
        carried = _widened(old, outputs.shape[1]) if old and is_whole else None
        slack = noise_slack(around, outputs, noise, old) if noisy else None
        update = self.correction.refit(around, outputs, carried, slack)
        return Fit(around, self.correction.model, update, noise)

    def _old_model(self, frame: Frame) -> tuple[Polynomials | None, bool]:
        """The trusted model as quadratics in the new frame, and whether it has every output.

        When they are too many, a few random mixtures still show how the curvature lies.
        """
        if (before := self.correction.frame) is None:
            return None, False
        model = self.correction.model
        outputs, dimension = model.gradient.shape
        is_whole = outputs <= SKETCH_ROWS or outputs * dimension**2 <= MOST_CARRIED
        if not is_whole:
            model = model.mixed(_sketch(outputs))
        old = model.expanded(before.local(frame.centre), frame.lengths / before.lengths)
        return old if np.isfinite(old.size()) else None, is_whole


@cache
def _sketch(outputs: int) -> Array:
    """It keeps sums of squares, on average."""
    return np.random.default_rng(0).normal(scale=SKETCH_ROWS**-0.5, size=(SKETCH_ROWS, outputs))


def _widened(model: Polynomials, outputs: int) -> Polynomials:
    """With zero functions for the coordinates that the span has gained."""
    known = len(model.constant)
    return model if known == outputs else model.mixed(np.eye(outputs, known))
