"""The regional minimal update of Xie and Wild: the least change to a model that fits the data."""

import numpy as np
from scipy.linalg import lapack

from remu_dist.models.kkt import KktTerms
from remu_dist.models.quadratic import Quadratics
from remu_dist.models.weights import NormTerms, Weights
from remu_dist.records import Array

FAR_SLACK = 1e-6
ROUNDING_SLACK = 1e-14
GRADIENT_PRICE = 1e-16


class MinimalUpdate:
    """One factorization of the KKT system for a set of points, good for any number of outputs.

    The `points` are displacements from the centre in radii, so the region is the unit
    ball. A point with zero `slack` is interpolated; slack, on A's diagonal, lets the model miss it.
    Raises `LinAlgError` when the points and weights do not determine one update.
    """

    def __init__(self, points: Array, weights: Weights, slack: Array | None = None) -> None:
        count, dimension = points.shape
        self._points = points
        self._terms = NormTerms.of(weights, dimension)
        self._kkt = KktTerms.of(self._terms, dimension)
        matrix = self._kkt.matrix(points)
        if slack is not None:
            matrix[range(count), range(count)] += self._kkt.alpha * slack

        # Far points have entries of order |s|⁴, which would mislead the pivoting.
        self._balance = np.ones(len(matrix))
        self._balance[:count] = 1 / np.sqrt(np.maximum(1, matrix.diagonal()[:count]))
        self._lu, self._pivots, zero_pivot = lapack.dgetrf(
            matrix * np.outer(self._balance, self._balance)
        )
        if zero_pivot:
            raise np.linalg.LinAlgError("these points do not determine a model")

    def apply(self, old: Quadratics, outputs: Array) -> Quadratics:
        """The quadratics nearest to `old` that take the values `outputs` (p, m) at the points."""
        points, terms = self._points, self._terms
        count, dimension = points.shape
        misfit = np.zeros((count + 1 + dimension, outputs.shape[1]))
        misfit[:count] = outputs - old(points)
        solution = self._solve(misfit)
        multipliers, constant, gradient = solution[:count], solution[count], solution[count + 1 :]

        outer = (points[:, :, None] * points[:, None, :]).reshape(count, -1)
        moments = (multipliers.T @ outer).reshape(-1, dimension, dimension)
        trace = np.einsum("mii->m", moments) / 2 - dimension * terms.cross * constant
        trace /= 2 * (terms.hessian + dimension * terms.trace)
        shift = 2 * terms.trace * trace + terms.cross * constant
        hessian = (moments / 2 - shift[:, None, None] * np.eye(dimension)) / (2 * terms.hessian)
        return old + Quadratics(constant, gradient.T, hessian)

    def determinant_growth(self, candidates: Array) -> Array:
        """The factor by which adding each candidate point would multiply the KKT determinant."""
        rows = self._kkt.rows(candidates, self._points)
        diagonal = (self._kkt.alpha - self._kkt.beta) * np.square(candidates).sum(axis=1) ** 2
        growth: Array = diagonal - np.einsum("ij,ji->i", rows, self._solve(rows.T))
        return growth

    def _solve(self, right_sides: Array) -> Array:
        balance = self._balance[:, None]
        solution: Array = lapack.dgetrs(self._lu, self._pivots, balance * right_sides)[0]
        return balance * solution


def regular_update(points: Array, weights: Weights, smoothing: float = 0.0) -> MinimalUpdate:
    """An update that exists whatever the points are.

    A quadratic's error grows with the cube of the distance, so slack grows with its square: near
    points are interpolated and far ones only advise. A trace of weight on the gradient settles it
    in directions that no point has explored.
    """
    squares = np.square(points).sum(axis=1)
    slack = FAR_SLACK * squares**3 + ROUNDING_SLACK * (squares**2 + 1e-6) + smoothing
    value, gradient, hessian = np.divide(weights, sum(weights))
    return MinimalUpdate(points, Weights(value, gradient + GRADIENT_PRICE, hessian), slack)
