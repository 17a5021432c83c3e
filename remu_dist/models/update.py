"""The regional minimal update of Xie and Wild: the least change to a model that fits the data."""

import numpy as np

from remu_dist.models.kkt import KktSystem, KktTerms
from remu_dist.models.quadratic import Quadratics
from remu_dist.models.weights import NormTerms, Weights
from remu_dist.records import Array

DISTANCE_NUGGET = 1e-6  # a cubic term of a thousandth of the quadratic one, at one radius
ROUNDING_NUGGET = 1e-14  # some fifty units in the last place
GRADIENT_PRICE = 1e-16  # too little to move a gradient that the points determine


class MinimalUpdate:
    """One factorization of the KKT system for a set of points, good for any number of outputs.

    The `points` are displacements from the centre in radii, so the region is the unit
    ball. A point with zero `nugget` is interpolated; more, on A's diagonal, lets the model miss it.
    Raises `LinAlgError` when the points and weights do not determine one update.
    """

    def __init__(self, points: Array, weights: Weights, nugget: Array | None = None) -> None:
        count, dimension = points.shape
        self._points = points
        self._terms = NormTerms.of(weights, dimension)
        self._kkt = KktTerms.of(self._terms, dimension)
        matrix = self._kkt.matrix(points)
        if nugget is not None:
            matrix[range(count), range(count)] += self._kkt.alpha * nugget
        self._system = KktSystem(matrix, count)
        if self._system.is_singular:
            raise np.linalg.LinAlgError("these points do not determine a model")

    def apply(self, old: Quadratics, outputs: Array) -> Quadratics:
        """The quadratics nearest to `old` that take the values `outputs` (p, m) at the points."""
        points, terms = self._points, self._terms
        count, dimension = points.shape
        misfit = np.zeros((count + 1 + dimension, outputs.shape[1]))
        misfit[:count] = outputs - old(points)
        solution = self._system.solve(misfit)
        multipliers, constant, gradient = solution[:count], solution[count], solution[count + 1 :]

        outer = (points[:, :, None] * points[:, None, :]).reshape(count, -1)
        moments = (multipliers.T @ outer).reshape(-1, dimension, dimension)
        shift = hessian_shift(terms, dimension, np.einsum("mii->m", moments), constant)
        hessian = (moments / 2 - shift[:, None, None] * np.eye(dimension)) / (2 * terms.hessian)
        return old + Quadratics(constant, gradient.T, hessian)

    def determinant_growth(self, candidates: Array) -> Array:
        """The factor by which adding each candidate point would multiply the KKT determinant."""
        rows = self._kkt.rows(candidates, self._points)
        diagonal = (self._kkt.alpha - self._kkt.beta) * np.square(candidates).sum(axis=1) ** 2
        growth: Array = diagonal - np.einsum("ij,ji->i", rows, self._system.solve(rows.T))
        return growth


def hessian_shift(terms: NormTerms, dimension: int, moment: Array, constant: Array) -> Array:
    """2 η3 T + η4 dc, which comes off the Hessian's diagonal. `moment` is Σ λ_i |s_i|²."""
    trace = moment / 2 - dimension * terms.cross * constant
    trace /= 2 * (terms.hessian + dimension * terms.trace)
    return 2 * terms.trace * trace + terms.cross * constant


def with_priced_gradient(weights: Weights) -> Weights:
    """A trace of weight on the gradient settles it in directions that no point has explored."""
    value, gradient, hessian = np.divide(weights, sum(weights))
    return Weights(value, gradient + GRADIENT_PRICE, hessian)


def nugget_update(points: Array, weights: Weights) -> MinimalUpdate:
    """An update that exists whatever the points are.

    A quadratic's error grows with the cube of the distance, so the nugget grows with its square:
    near points are interpolated and far ones only advise.
    """
    squares = np.square(points).sum(axis=1)
    nugget = DISTANCE_NUGGET * squares**3 + ROUNDING_NUGGET * (squares**2 + 1e-6)
    return MinimalUpdate(points, with_priced_gradient(weights), nugget)
