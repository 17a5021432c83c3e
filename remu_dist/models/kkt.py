"""The KKT matrix W of the update. The rows of S are displacements, and q their squared lengths.

[ A    J   S        ] [ λ  ]   [ misfit ]      A = α (SSᵀ)² − β qqᵀ, squared entry by entry
[ Jᵀ   ω   0        ] [ dc ] = [ 0      ]      J = 1 − κ q
[ Sᵀ   0   −2 η2 I  ] [ dg ]   [ 0      ]
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from remu_dist.models.weights import NormTerms
from remu_dist.records import Array


class KktTerms(NamedTuple):
    """All that W owes to the weights. It is affine in these five."""

    alpha: float
    beta: float
    kappa: float
    omega: float
    gradient: float  # η2

    @classmethod
    def of(cls, terms: NormTerms, dimension: int) -> KktTerms:
        trace_price = terms.hessian + dimension * terms.trace
        alpha = 1 / (8 * terms.hessian)
        return cls(
            alpha,
            beta=alpha * terms.trace / trace_price,
            kappa=terms.cross / (4 * trace_price),
            omega=dimension * terms.cross**2 / (2 * trace_price) - 2 * terms.constant,
            gradient=terms.gradient,
        )

    def rows(self, newcomers: Array, points: Array) -> Array:
        """The rows [A J S] that `newcomers` would have in the matrix of `points`."""
        squares = np.square(newcomers).sum(axis=1)
        kernel = self.alpha * (newcomers @ points.T) ** 2
        kernel -= self.beta * np.outer(squares, np.square(points).sum(axis=1))
        return np.column_stack([kernel, 1 - self.kappa * squares, newcomers])

    def matrix(self, points: Array) -> Array:
        count, dimension = points.shape
        matrix = np.diag([*[0.0] * count, self.omega, *[-2 * self.gradient] * dimension])
        matrix[:count] = self.rows(points, points)
        matrix[count:, :count] = matrix[:count, count:].T
        return matrix


class KktSystem:
    """A factorization of W, whose first `count` rows are the points'. It overwrites `matrix`."""

    def __init__(self, matrix: Array, count: int) -> None:
        # Far points have entries of order |s|⁴ or more, which would mislead the pivoting.
        self._balance = np.ones((len(matrix), 1))
        self._balance[:count, 0] = 1 / np.sqrt(np.maximum(1, matrix.diagonal()[:count]))
        matrix *= self._balance * self._balance.T
        self._lu, self._pivots, zero_pivot = lapack.dgetrf(matrix.T, overwrite_a=True)
        self.is_singular = bool(zero_pivot)

    def solve(self, right_sides: Array) -> Array:
        solution: Array = lapack.dgetrs(self._lu, self._pivots, self._balance * right_sides)[0]
        return self._balance * solution


def distance_form(points: Array) -> Array:
    """M such that ‖W − W*‖² = δᵀMδ, where δ is the difference of the two `KktTerms`.

    The paper's formula omits the cross term, and counts J once where W has it twice.
    """
    products, squares = (points @ points.T) ** 2, np.square(points).sum(axis=1)
    fourth_powers = squares @ squares
    form = np.diag(
        [np.sum(products**2), fourth_powers**2, 2 * fourth_powers, 1, 4 * points.shape[1]]
    )
    form[0, 1] = form[1, 0] = -(squares @ products @ squares)
    return form
