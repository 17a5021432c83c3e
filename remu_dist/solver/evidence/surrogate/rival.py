"""The candidates' rival: a kriging model, which finds the power by which each parameter acts."""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from remu_dist.models.kriging import Kriging
from remu_dist.models.kriging_fit import Estimate, Posterior
from remu_dist.records import Array
from remu_dist.solver.evidence.surrogate.interpolation_set import InterpolationSet
from remu_dist.solver.evidence.surrogate.metric import metric_of
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.space import Space

LABEL = "kriging"
MOST_KRIGED = 12  # parameters: the points that are fitted cannot fix a larger metric
KRIGING_STRENGTH = 0.9  # of the metric: nearly whole, since the likelihood corrects it


def is_worth_fitting(problem: Problem, workers: int) -> bool:
    """It doubles our own time. On one worker it repays that only if it knows where a pole is."""
    options, space = problem.options, problem.space
    if options.weights or options.has_several_starts or not problem.objective.tuning.has_rival:
        return False
    return space.dimension <= MOST_KRIGED and (workers > 1 or bool(_keeps_its_sign(space).any()))


def fitted(
    sample: InterpolationSet, outputs: Array, log_curvature: Array, start: Estimate
) -> tuple[Kriging | None, Estimate]:
    """With where the next fit is to start. No model if the points or the outputs cannot fix one."""
    space, points = sample.space, sample.points
    if len(points) > space.dimension + 1 and np.ptp(points, axis=0).all():
        zero = sample.frame.local(np.zeros(space.dimension))
        poles = np.where(_keeps_its_sign(space), zero, np.inf)
        posterior = Posterior(points, outputs, metric_of(log_curvature, KRIGING_STRENGTH), poles)
        with suppress(np.linalg.LinAlgError):
            model, estimate = posterior.fitted(start)
            if math.isfinite(model.size() + estimate.step_size):
                return model, estimate
    return None, Estimate.usual(space.dimension)


def _keeps_its_sign(space: Space) -> NDArray[np.bool_]:
    lower, upper = space.box
    return np.logical_and((lower >= 0) | (upper <= 0), ~space.logged)
