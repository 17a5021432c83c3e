"""The regional minimal update of Xie and Wild: the least change to a model that fits the data."""

import numpy as np
from scipy.linalg import lapack

from remu_dist.models.quadratic import Quadratics
from remu_dist.models.weights import NormTerms, Weights
from remu_dist.records import Array


class MinimalUpdate:
    """One factorization of the KKT system for a set of points, good for any number of outputs.

        [ A + α diag(slack)   J   S         ] [ λ  ]   [ misfit ]      A = α (SSᵀ)² − β qqᵀ
        [ Jᵀ                  ω   0         ] [ dc ] = [ 0      ]      J = 1 − κ q
        [ Sᵀ                  0   −2 η2 I   ] [ dg ]   [ 0      ]      q = squared lengths

    The rows of S are `points`: displacements from the centre in radii, so the region is the unit
    ball. A point with zero `slack` is interpolated; more slack lets the model miss it by more.
    Raises `LinAlgError` when the points and weights do not determine one update.
    """

    def __init__(self, points: Array, weights: Weights, slack: Array | None = None) -> None:
        count, dimension = points.shape
        terms = NormTerms.of(weights, dimension)
        self._points = points
        self._terms = terms
        self._trace_price = terms.hessian + dimension * terms.trace
        self._alpha = 1 / (8 * terms.hessian)
        self._beta = self._alpha * terms.trace / self._trace_price
        self._kappa = terms.cross / (4 * self._trace_price)
        omega = dimension * terms.cross**2 / (2 * self._trace_price) - 2 * terms.constant

        matrix = np.diag(np.r_[np.zeros(count), omega, np.full(dimension, -2 * terms.gradient)])
        matrix[:count] = self._rows(points)
        matrix[count:, :count] = matrix[:count, count:].T
        if slack is not None:
            matrix[range(count), range(count)] += self._alpha * slack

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
        trace /= 2 * self._trace_price
        shift = 2 * terms.trace * trace + terms.cross * constant
        hessian = (moments / 2 - shift[:, None, None] * np.eye(dimension)) / (2 * terms.hessian)
        return old + Quadratics(constant, gradient.T, hessian)

    def determinant_growth(self, candidates: Array) -> Array:
        """The factor by which adding each candidate point would multiply the KKT determinant."""
        rows = self._rows(candidates)
        diagonal = (self._alpha - self._beta) * np.square(candidates).sum(axis=1) ** 2
        growth: Array = diagonal - np.einsum("ij,ji->i", rows, self._solve(rows.T))
        return growth

    def _rows(self, points: Array) -> Array:
        """The rows [A J S] that `points` would have in the system."""
        squares = np.square(points).sum(axis=1)
        kernel = self._alpha * (points @ self._points.T) ** 2
        kernel -= self._beta * np.outer(squares, np.square(self._points).sum(axis=1))
        return np.column_stack([kernel, 1 - self._kappa * squares, points])

    def _solve(self, right_sides: Array) -> Array:
        balance = self._balance[:, None]
        solution: Array = lapack.dgetrs(self._lu, self._pivots, balance * right_sides)[0]
        return balance * solution
