"""The matrix JᵀJ plus a diagonal, factorized on whichever side of J is the smaller."""

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from remu_dist.records import Array


def flops_to_factorize(slopes: Array) -> float:
    less, more = sorted(slopes.shape)
    return float(less**2 * (more + less / 3))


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
            matrix = slopes @ slopes.T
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
