"""A linear trend and a Matérn process, on axes that are bent and then mixed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from remu_dist.models.bent_axes import BentAxes
from remu_dist.records import Array


def matern(distances: Array) -> Array:
    """The covariance k of smoothness 7/2."""
    values: Array = (1 + distances * (1 + distances * (0.4 + distances / 15))) * np.exp(-distances)
    return values


def matern_slope(distances: Array) -> Array:
    """Its derivative by the squared distance."""
    slopes: Array = (3 + distances * (3 + distances)) * np.exp(-distances) / -30
    return slopes


class Kriging(NamedTuple):
    """c + gᵀz + Σ λ_i (k(|Mᵀz − a_i|) − k(|a_i|)) for each of m outputs, where z is s bent.

    It answers a local problem's questions as `Polynomials` do.
    """

    constant: Array  # (m,)
    trend: Array  # g, (m, n)
    multipliers: Array  # λ, (p, m)
    nodes: Array  # a, (p, n)
    at_centre: Array  # k(|a|)
    metric: Array  # M
    axes: BentAxes

    def __call__(self, points: Array) -> Array:
        return self.constant + self.change(points)

    def change(self, points: Array) -> Array:
        bent = self.axes(points)
        covariances = matern(self._offsets(bent)[1]) - self.at_centre
        change: Array = bent.dot(self.trend.T) + covariances.dot(self.multipliers)
        return change

    def jacobian(self, point: Array) -> Array:
        offsets, distances = self._offsets(self.axes(point))
        slopes = (2 * matern_slope(distances)[:, None] * offsets).dot(self.metric.T)
        by_bent = self.trend + self.multipliers.T.dot(slopes)
        jacobian: Array = by_bent * self.axes.derivatives(point)[0]
        return jacobian

    def curvature(self, point: Array, mixture: Array) -> Array:
        """The Hessian of Σ mixture_j model_j."""
        shares, metric = self.multipliers.dot(mixture), self.metric
        offsets, distances = self._offsets(self.axes(point))
        offsets = offsets.dot(metric.T)
        first = 2 * shares * matern_slope(distances)
        second = shares * (1 + distances) * np.exp(-distances) / 15
        hessian = (offsets.T * second).dot(offsets) + first.sum() * metric.dot(metric.T)
        gradient = mixture.dot(self.trend) + first.dot(offsets)
        stretch, turn = self.axes.derivatives(point)
        curvature: Array = hessian * stretch[:, None] * stretch + np.diag(gradient * turn)
        return curvature

    def part(self, outputs: slice) -> Kriging:
        constant, trend, multipliers = self[:3]
        return Kriging(constant[outputs], trend[outputs], multipliers[:, outputs], *self[3:])

    def divided_by(self, unit: float) -> Kriging:
        return Kriging(self.constant / unit, self.trend / unit, self.multipliers / unit, *self[3:])

    def size(self) -> float:
        """Of the coefficients other than the constants. Not finite if any has overflowed."""
        return float(dnrm2(self.trend.ravel()) + dnrm2(self.multipliers.ravel()))

    def _offsets(self, bent: Array) -> tuple[Array, Array]:
        offsets = bent.dot(self.metric)[..., None, :] - self.nodes
        return offsets, np.sqrt(np.vecdot(offsets, offsets))
