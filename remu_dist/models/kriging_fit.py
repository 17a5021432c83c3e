"""The kriging model whose axes and metric make the data likeliest.

All outputs share both, so even a few points say much about them. The likelihood is the restricted
one, which the linear trend does not enter, with the variance profiled out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dtrtrs
from scipy.spatial.distance import cdist

from remu_dist.models.bent_axes import BentAxes
from remu_dist.models.kriging import Kriging, matern, matern_slope
from remu_dist.records import Array

USUAL_POWER = 0.5  # rates, sizes and strengths act between linearly and by their logarithms
USUAL_DISTANCE = 0.3  # of the median point, in correlation lengths: the outputs are smooth
USUAL_FAR_NUGGET = 1e-7  # at the median point. It lets far points inform the fit, and not bend it
FAR_POWER = 8  # of the distance: the first order in variance that the kernel does not model
# Penalties on the hyperparameters' squares. A third or thrice as much predicts nearly as well.
ON_METRIC, ON_BENDS, ON_NUGGET, ON_LENGTH = 1.0, 1.0, 0.3, 0.1
NUGGET_UNIT = 3.0  # in its logarithm: it must range over decades
LARGEST_HYPERPARAMETER = 3.0  # beyond it the kernel's matrix is all rounding
POLE_MARGIN = 0.1  # of the points' reach: a parameter that is at zero has a finite slope
LEAST_NUGGET = 1e-13  # above the rounding of the kernel's matrix
LEAST_RATE, LEAST_BEND = 1e-12, 1e-5  # over the reach: they stand for zero, and can be divided by
DESCENT_STEPS = 3  # each fit goes on from the last one's, so more predict no better
STEP_SIZES = (0.01, 1.0)  # the least and the most: the penalties alone would call for about 1


class Estimate(NamedTuple):
    """The hyperparameters are relative to the points' spread, so they suit the next set too."""

    hyperparameters: Array  # a change of the metric, the bends, the far nugget and a common length
    step_size: float = 0.3

    @classmethod
    def usual(cls, dimension: int) -> Estimate:
        return cls(np.zeros(dimension**2 + dimension + 2))


class _System(NamedTuple):
    axes: BentAxes
    metric: Array
    bent: Array
    nodes: Array
    distances: Array
    nugget: Array
    covariance: Array
    to_trend: Array  # from values at the points to the slopes of their linear fit
    precision: Array  # the covariance's inverse, on what no linear function explains
    log_determinant: float


class Posterior:
    """Of the hyperparameters. Its methods raise `LinAlgError` if the data cannot fix a model.

    The first point is the origin, and `metric` is a first guess. An axis has its pole where its
    parameter is zero, or at infinity.
    """

    def __init__(self, points: Array, outputs: Array, metric: Array, poles: Array) -> None:
        count, dimension = points.shape
        self._points, self._outputs, self._freedom = points, outputs, count - dimension - 1
        changes = outputs - outputs[0]
        changes /= abs(changes).max()
        self._gram = changes.dot(changes.T)

        distances = np.linalg.norm(points.dot(metric), axis=1)
        median, reach = np.median(distances), abs(points).max(axis=0)
        self._metric = metric * (USUAL_DISTANCE / median)
        self._far_nugget = USUAL_FAR_NUGGET * (distances / median) ** FAR_POWER
        rates = np.maximum(1 / (abs(poles) + POLE_MARGIN * reach), LEAST_RATE / reach)
        self._rates, self._bend_unit = np.copysign(rates, -poles), np.maximum(rates, 1 / reach)
        weights = ON_METRIC, ON_BENDS, ON_NUGGET, ON_LENGTH
        self._penalties = np.repeat(weights, (dimension**2, dimension, 1, 1))

    def fitted(self, start: Estimate) -> tuple[Kriging, Estimate]:
        """After a few steps of Barzilai and Borwein's gradient method."""
        (best, size), curvatures = start, 2 * self._penalties + 1
        value, gradient = self._misfit(best, system := self._system(best))
        for _ in range(DESCENT_STEPS):
            step = -size * gradient / curvatures
            step /= max(1, math.sqrt(step.dot(step)))
            trial = (best + step).clip(-LARGEST_HYPERPARAMETER, LARGEST_HYPERPARAMETER)
            new_value, new_gradient = self._misfit(trial, new_system := self._system(trial))
            bend = step.dot(new_gradient - gradient)
            size = step.dot(step * curvatures) / bend if bend > 0 else math.inf
            size = float(min(max(size, STEP_SIZES[0]), STEP_SIZES[1]))
            if new_value < value:
                best, system, value, gradient = trial, new_system, new_value, new_gradient
        return self._model(system), Estimate(best, size)

    def _misfit(self, hyperparameters: Array, system: _System) -> tuple[float, Array]:
        """−2 log of the density, but for a constant, and its gradient."""
        precision, nodes = system.precision, system.nodes
        weighted = precision.dot(self._gram)
        if not 0 < (squares := weighted.trace()) < math.inf:
            raise np.linalg.LinAlgError("the outputs are linear, or not finite")
        weighted *= self._freedom / squares
        by_covariance = precision - weighted.dot(precision)
        pulls = by_covariance * matern_slope(system.distances)
        by_nodes = 4 * (pulls.sum(axis=1)[:, None] * nodes - pulls.dot(nodes))
        by_metric = system.bent.T.dot(by_nodes)
        # A bend also moves the trend, and so changes what is left for the process to explain.
        by_trend = (by_covariance.dot(system.covariance) + weighted).dot(system.to_trend.T)
        by_bent = by_nodes.dot(system.metric.T) - 2 * by_trend
        gradient = [
            self._metric.T.dot(by_metric).ravel() * np.exp(hyperparameters[-1]),
            (by_bent * system.axes.by_bends(self._points)).sum(axis=0) * self._bend_unit,
            [NUGGET_UNIT * by_covariance.diagonal().dot(system.nugget)],
            [np.vdot(by_metric, system.metric)],
        ]
        penalties = self._penalties * hyperparameters
        value = self._freedom * np.log(squares) + system.log_determinant
        return value + penalties.dot(hyperparameters), np.concatenate(gradient) + 2 * penalties

    def _model(self, system: _System) -> Kriging:
        changes = self._outputs - self._outputs[0]
        multipliers = system.precision.dot(changes)
        trend = system.to_trend.dot(changes - system.covariance.dot(multipliers))
        process = multipliers, system.nodes, matern(system.distances[0]), system.metric
        return Kriging(self._outputs[0], trend.T, *process, system.axes)

    def _system(self, hyperparameters: Array) -> _System:
        count, dimension = self._points.shape
        change = hyperparameters[: dimension**2].reshape(dimension, dimension)
        own_bends, (log_nugget, log_length) = (
            hyperparameters[change.size : -2],
            hyperparameters[-2:],
        )
        metric = (self._metric + self._metric.dot(change)) * math.exp(log_length)
        bends = USUAL_POWER * self._rates + own_bends * self._bend_unit
        least = LEAST_BEND * self._bend_unit
        axes = BentAxes(self._rates, np.where(abs(bends) < least, least, bends))
        nodes = (bent := axes(self._points)).dot(metric)
        nugget = self._far_nugget * math.exp(NUGGET_UNIT * log_nugget)
        covariance = matern(distances := cdist(nodes, nodes))
        covariance.reshape(-1)[:: count + 1] += nugget + LEAST_NUGGET

        to_trend, rest = _split(bent)
        root, failure = dpotrf(rest.T.dot(covariance).dot(rest), lower=True)
        if failure:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        half = dtrtrs(root, rest.T, lower=True)[0]
        inverse = half.T.dot(half), 2 * np.log(root.diagonal()).sum()
        return _System(axes, metric, bent, nodes, distances, nugget, covariance, to_trend, *inverse)


def _split(points: Array) -> tuple[Array, Array]:
    """What gives the slopes of a linear fit, and an orthonormal basis of what that leaves."""
    count, terms = len(points), points.shape[1] + 1
    matrix = np.ones((count, count), order="F")
    matrix[:, 1:terms] = points
    matrix[:, :terms], reflections, *_ = dgeqrf(matrix[:, :terms])
    basis = dorgqr(matrix, reflections)[0]
    to_trend, failure = dtrtrs(matrix[:terms, :terms], basis[:, :terms].T)
    if failure:
        raise np.linalg.LinAlgError("the points lie in a plane")
    return to_trend[1:], basis[:, terms:]
