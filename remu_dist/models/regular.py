"""The ReMU update made fit for any points: distorted, repeated, too many, far off or noisy.

The update is the mean of a Gaussian process whose covariance is the KKT block A. Three additions
follow from that view. The norm is taken in coordinates where the curvature is more nearly even.
Terms of third and fourth order join A, so that points beyond a quadratic's reach inform the model
instead of bending it. And a nugget on A's diagonal stands for what even those cannot explain.
"""

from functools import cache

import numpy as np

from remu_dist.models.kkt import KktSystem, KktTerms
from remu_dist.models.polynomial import Polynomials, Ridges, profile
from remu_dist.models.update import ROUNDING_NUGGET, hessian_shift, with_priced_gradient
from remu_dist.models.weights import NormTerms, Weights
from remu_dist.records import Array

FIFTH_ORDER_NUGGET = 1e-2  # of the next order's variance: the lower ones explain most of that
USUAL_ROUGHNESS = 1e-2  # ε for a model with no rivals: the middle of the range that helps


class Nodes:
    """What every candidate shares. The norm is taken over the ball in `points @ metric`."""

    def __init__(self, points: Array, metric: Array) -> None:
        self.metric = metric
        self.points = points.dot(metric)
        self.directions = self.points.dot(metric)
        self.products = self.points.dot(self.points.T)
        self.squares = self.products.diagonal()
        self.fifth_order = FIFTH_ORDER_NUGGET * self.squares**5


class RegularUpdate:
    """One factorization, good for any outputs and any old model. A is divided by α."""

    def __init__(
        self, nodes: Nodes, weights: Weights, roughness: float, nugget: Array | float = 0.0
    ) -> None:
        count, dimension = nodes.points.shape
        self._nodes, self._roughness = nodes, roughness
        self._terms, self._kkt, corner = _terms_of(weights, dimension)
        matrix = np.zeros((count + 1 + dimension,) * 2)
        self._fill_rows(matrix[:count], nodes.points, nodes.products, nodes.squares)
        matrix[count:, :count] = matrix[:count, count:].T
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        diagonal[:count] += _rounding(diagonal[:count]) + roughness**3 * nodes.fifth_order + nugget
        diagonal[count:] = corner
        self._system = KktSystem(matrix, count)

    def apply(self, old: Polynomials, misfit: Array) -> Polynomials:
        """The least change to the quadratics `old` that makes up for their `misfit` (p, m)."""
        nodes, terms = self._nodes, self._terms
        count, dimension = nodes.points.shape
        right_sides = np.zeros((count + 1 + dimension, misfit.shape[1]))
        right_sides[:count] = misfit
        # In C order, as a snapshot restores it: BLAS rounds differently for other layouts.
        solution = np.ascontiguousarray(self._system.solve(right_sides))
        multipliers, constant, hessian = solution[:count], solution[count], old.hessian
        if terms.trace:
            moment = nodes.squares @ multipliers / self._kkt.alpha
            shift = hessian_shift(terms, dimension, moment, constant) / (2 * terms.hessian)
            flattening = shift[:, None, None] * (nodes.metric @ nodes.metric)
            hessian = -flattening if hessian is None else hessian - flattening
        return Polynomials(
            old.constant + constant,
            old.gradient + solution[count + 1 :].T.dot(nodes.metric),
            hessian,
            Ridges(nodes.directions, multipliers, self._roughness),
        )

    def predictive_variance(self, candidates: Array, pending: Array) -> Array:
        """The model's variance at each candidate, once the `pending` points have arrived.

        It is also the factor by which adding that candidate would grow the KKT determinant.
        """
        nodes, count = self._nodes, len(pending)
        points = np.concatenate([pending, candidates]) @ nodes.metric
        squares = np.square(points).sum(axis=1)
        rows = np.empty((len(points), sum(nodes.points.shape) + 1))
        self._fill_rows(rows, points, points @ nodes.points.T, squares)
        prior = self._covariance(points @ points.T, squares, squares)
        covariance = prior - rows @ self._system.solve(rows.T)
        variances = covariance.diagonal()[count:].copy()
        if count:
            among, across = covariance[:count, :count], covariance[:count, count:]
            nugget = _rounding(prior.diagonal()[:count] + 1e4 * np.abs(among.diagonal()))
            explained = KktSystem(among + np.diag(nugget), count).solve(across)
            variances -= (across * explained).sum(axis=0)
        return variances

    def _fill_rows(self, rows: Array, points: Array, products: Array, squares: Array) -> None:
        count = products.shape[1]
        rows[:, :count] = self._covariance(products, squares, self._nodes.squares)
        rows[:, count] = 1 - self._kkt.kappa * squares if self._kkt.kappa else 1
        rows[:, count + 1 :] = points

    def _covariance(self, products: Array, squares: Array, others: Array) -> Array:
        covariance = profile(products, self._roughness)
        if self._kkt.beta:
            covariance -= (self._kkt.beta / self._kkt.alpha * squares)[:, None] * others
        return covariance


def _rounding(variances: Array) -> Array:
    """A nugget that keeps the matrix regular when points coincide."""
    return ROUNDING_NUGGET * (variances + 1e-6)


@cache
def _terms_of(weights: Weights, dimension: int) -> tuple[NormTerms, KktTerms, Array]:
    """The last is the diagonal of the matrix's lower right corner."""
    terms = NormTerms.of(with_priced_gradient(weights), dimension)
    kkt = KktTerms.of(terms, dimension)
    return terms, kkt, kkt.alpha * np.array([kkt.omega, *[-2 * kkt.gradient] * dimension])
