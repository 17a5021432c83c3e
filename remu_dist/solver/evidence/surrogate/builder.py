"""From the archive to models round a centre: choosing the points, and updating the candidates."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from remu_dist.models.kriging import Kriging
from remu_dist.models.kriging_fit import Estimate
from remu_dist.models.polynomial import Polynomials, Ridges
from remu_dist.models.regular import RegularUpdate
from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import Frame
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.evidence.surrogate import correction, rival
from remu_dist.solver.evidence.surrogate.interpolation_set import InterpolationSet
from remu_dist.solver.evidence.surrogate.metric import learnt, metric_of
from remu_dist.solver.evidence.surrogate.smoothing import nugget_for
from remu_dist.solver.evidence.surrogate.subspace import Subspace
from remu_dist.solver.problem.problem import Problem

MOST_CARRIED = 300_000  # Hessian entries; more would cost far more time than they save evaluations
SKETCH_ROWS = 6  # the metric needs curvature only to within a factor
SPARE_COORDINATES = 150  # evaluations between rebuilds of the subspace, each of which drops a model


class Fit(NamedTuple):
    sample: InterpolationSet
    model: Polynomials | Kriging
    update: RegularUpdate
    noise: NoiseLevel
    label: str  # of the model that is trusted


class ModelBuilder:
    """Any of this may overflow. A model that has is dropped, so the warnings are off."""

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._archive, self._most_points = archive, problem.most_points
        self._candidates = correction.candidates_for(problem)
        self._labels = list(map(str, self._candidates))
        self._has_rival = rival.is_worth_fitting(problem, workers)
        self._estimate = Estimate.usual(problem.space.dimension if self._has_rival else 0)
        self._scores = np.zeros(len(self._candidates) + self._has_rival)  # the rival's is the last
        self._log_curvature = np.zeros((problem.space.dimension,) * 2)
        self.forget()

    def forget(self) -> None:
        """The outputs' models. What they have taught the scores and the metric stays."""
        self._subspace = Subspace(self._archive, self._most_points(False) + SPARE_COORDINATES)
        self._models: list[Polynomials] = []
        self._rival: Kriging | None = None
        self._frame: Frame | None = None

    @property
    def _leader(self) -> int:
        """Of the candidates. It is carried on even while the rival is trusted."""
        return int(self._scores[: len(self._candidates)].argmin())

    @property
    def _trusted(self) -> Polynomials | Kriging:
        is_ahead = self._scores[-1] <= self._scores.min()
        return self._rival if self._rival and is_ahead else self._models[self._leader]

    @np.errstate(all="ignore")
    def score(self, index: int, noise: NoiseLevel) -> float | None:
        """Judge the candidates by a new result. Returns the value that the trusted one expected."""
        if self._frame is None:
            return None
        objective, point = self._archive.objective, self._frame.local(self._archive.points[index])
        outputs = self._subspace.rows([index])[0]
        models = [*self._models, self._rival or self._models[self._leader]][: len(self._scores)]
        predictions = np.zeros((len(models), len(outputs)))
        for row, model in zip(predictions, models, strict=True):
            row[: len(model.constant)] = model(point)  # the subspace may have grown since
        expected = objective.total(
            predictions[-1 if self._trusted is self._rival else self._leader]
        )
        misses, decay = predictions - outputs, objective.tuning.score_decay
        self._scores = correction.rescored(self._scores, misses, noise.spread, decay)
        return expected

    @np.errstate(all="ignore")
    def fit(self, centre: int, lengths: Array, noise: NoiseLevel) -> Fit:
        archive, tuning, noisy = self._archive, self._archive.objective.tuning, bool(noise.spread)
        frame = Frame.around(archive.points[centre], lengths, archive.space)
        old, is_whole = self._old_model(frame)
        if old:
            self._log_curvature = learnt(self._log_curvature, old, tuning.metric_rate)
        metric = metric_of(self._log_curvature, tuning.metric_strength)
        most = self._most_points(noisy)
        sample = InterpolationSet.of(archive, centre, frame, metric, most, noisy)
        if not self._subspace.has_room_for(sample.indices):
            self.forget()
            is_whole = False  # it is in the old coordinates
        outputs = self._subspace.rows(sample.indices)
        carried = _widened(old, outputs.shape[1]) if old and is_whole else None
        nugget = nugget_for(sample, outputs, archive.objective, noise) if noisy else None
        self._models, updates = correction.fitted(
            self._candidates, sample, outputs, carried, nugget
        )
        self._frame, self._rival = frame, None
        if self._has_rival and not noisy:
            known = self._log_curvature, self._estimate
            self._rival, self._estimate = rival.fitted(sample, outputs, *known)
        label = rival.LABEL if self._trusted is self._rival else self._labels[self._leader]
        return Fit(sample, self._trusted, updates[self._leader], noise, label)

    def _old_model(self, frame: Frame) -> tuple[Polynomials | None, bool]:
        """The leader's model as quadratics in the new frame, and whether it has every output.

        When they are too many, a few random mixtures still show how the curvature lies.
        """
        if (before := self._frame) is None:
            return None, False
        model = self._models[self._leader]
        outputs, dimension = model.gradient.shape
        is_whole = outputs <= SKETCH_ROWS or outputs * dimension**2 <= MOST_CARRIED
        if not is_whole:
            model = model.mixed(_sketch(outputs))
        old = model.expanded(before.local(frame.centre), frame.lengths / before.lengths)
        return old if np.isfinite(old.size()) else None, is_whole

    def saved(self) -> Any:
        """None until there are models. Only the leader is carried on."""
        learnt_so_far = self._scores, self._log_curvature, self._estimate, self._subspace.members
        return self._frame and (*learnt_so_far, self._models[self._leader], self._frame)

    def restore(self, saved: Any) -> None:
        scores, self._log_curvature, estimate, members, (*parts, ridges), frame = saved
        if len(scores) == len(self._scores):  # another pool may have brought the rival, or not
            self._scores, self._estimate = scores, Estimate(*estimate)
        self._subspace.rows(members)
        model = Polynomials(*parts)._replace(ridges=ridges and Ridges(*ridges))
        self._models, self._frame = [model] * len(self._candidates), Frame(*frame)


@cache
def _sketch(outputs: int) -> Array:
    """It keeps sums of squares, on average."""
    return np.random.default_rng(0).normal(scale=SKETCH_ROWS**-0.5, size=(SKETCH_ROWS, outputs))


def _widened(model: Polynomials, outputs: int) -> Polynomials:
    """With zero functions for the coordinates that the subspace has gained."""
    known = len(model.constant)
    return model if known == outputs else model.mixed(np.eye(outputs, known))
