"""The matrix JᵀJ plus a diagonal, factorized on whichever side of J is the smaller."""

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.sparse import csr_array

from remu_dist.records import Array

FEW_SLOPES = 32  # of one output: a sparse product is then far quicker, and its result stays small


def flops_to_factorize(slopes: Array) -> float:
    less, more = sorted(slopes.shape)
    return float(less**2 * (more + less / 3))


def _gram(slopes: Array) -> Array:
    """JᵀJ. Most outputs may be a prior's, each of which depends on only a few parameters."""
    is_nonzero = slopes != 0
    is_sparse = is_nonzero.sum(axis=0) <= FEW_SLOPES
    if is_sparse.mean() < 1 / 2:
        return np.asarray(slopes @ slopes.T)
    is_nonzero &= is_sparse
    places, dense = is_nonzero.nonzero(), slopes[:, ~is_sparse]
    sparse = csr_array((slopes[places], places), shape=slopes.shape)
    matrix, products = dense @ dense.T, (sparse @ sparse.T).tocoo()
    matrix[products.row, products.col] += products.data
    return np.asarray(matrix)


class NormalEquations:
    """`slopes` is Jᵀ: a row for each parameter. An infinite diagonal entry holds its parameter."""

    def __init__(self, slopes: Array, diagonal: Array) -> None:
        self._is_dual = len(slopes) > slopes.shape[1]
        if self._is_dual:  # Woodbury's identity
            self._units = diagonal**-0.5
            self._slopes = slopes * self._units[:, None]
            matrix = self._slopes.T @ self._slopes
            matrix.flat[:: len(matrix) + 1] += 1
        else:
            self._units = (np.vecdot(slopes, slopes) + diagonal) ** -0.5
            matrix = _gram(slopes)
            matrix *= self._units
            matrix *= self._units[:, None]
            np.fill_diagonal(matrix, 1)
        # Its transpose is in LAPACK's order, so no copy is made.
        self._root = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def solve(self, rows: Array) -> Array:
        """For one right-hand side, or for each row."""
        scaled = rows * self._units
        if self._is_dual:
            solved = scaled - self._divided(scaled @ self._slopes) @ self._slopes.T
        else:
            solved = self._divided(scaled)
        return np.asarray(solved * self._units)

    def inverse_diagonal(self) -> Array:
        squares = np.einsum("ij,ij->j", half := self._half(), half)
        return np.asarray((1 - squares if self._is_dual else squares).clip(min=0) * self._units**2)

    def inverse(self) -> Array:
        matrix: Array = (half := self._half()).T @ half
        if self._is_dual:
            matrix *= -1
            matrix.flat[:: len(matrix) + 1] += 1
        matrix *= self._units
        matrix *= self._units[:, None]
        return matrix

    def _divided(self, rows: Array) -> Array:
        return np.asarray(cho_solve((self._root, True), rows.T, check_finite=False).T)

    def _half(self) -> Array:
        if self._is_dual:
            half = solve_triangular(self._root, self._slopes.T, lower=True, check_finite=False)
            return np.asarray(half)
        return np.asarray(lapack.dtrtri(self._root, lower=True)[0])
