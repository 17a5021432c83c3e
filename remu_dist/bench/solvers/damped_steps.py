"""Marquardt's steps from one Jacobian, within bounds."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import Bounds

from remu_dist.records import Array

MOST_SOLVES = 4  # for one damping: what still crosses a bound after those is cut off at it


class DampedSteps:
    """Each minimizes |r + Js|² + damping |weights · s|². It overwrites `slopes`, which is Jᵀ."""

    def __init__(
        self, x: Array, residuals: Array, slopes: Array, weights: Array, bounds: Bounds | None
    ) -> None:
        self._x, self._residuals, self._weights = x, residuals, np.where(weights > 0, weights, 1)
        box = bounds or Bounds()
        self._lower, self._upper = box.lb, box.ub
        slopes /= self._weights[:, None]
        self._slopes, self._is_wide = slopes, len(x) > len(residuals)
        self._gram = slopes.T @ slopes if self._is_wide else slopes @ slopes.T
        gradient = slopes @ residuals
        self._pressing = np.where(gradient > 0, x <= self._lower, x >= self._upper)
        self._solved: dict[float, Array] = {}

    def point(self, damping: float, length: float = 1.0) -> Array:
        if damping not in self._solved:
            self._solved[damping] = self._step(damping)
        return np.asarray(
            np.clip(self._x + length * self._solved[damping], self._lower, self._upper)
        )

    def decrease_at(self, point: Array) -> float:
        """As the Jacobian predicts it."""
        change = ((point - self._x) * self._weights) @ self._slopes
        return float(-change @ (2 * self._residuals + change))

    def _step(self, damping: float) -> Array:
        """A parameter that meets a bound is frozen there, and the others are solved for again."""
        frozen, step = self._pressing.copy(), np.zeros(len(self._x))
        least, most = self._lower - self._x, self._upper - self._x
        for _ in range(MOST_SOLVES):
            left = self._residuals + (step * frozen * self._weights) @ self._slopes
            step[~frozen] = self._solve(damping, ~frozen, left) / self._weights[~frozen]
            crosses = (step < least) | (step > most)
            step, frozen = np.clip(step, least, most), frozen | crosses
            if frozen.all() or not crosses.any():
                break
        return step

    def _solve(self, damping: float, free: NDArray[np.bool_], residuals: Array) -> Array:
        """By Cholesky's factors on the Jacobian's smaller side."""
        if self._is_wide:
            matrix = (held := self._slopes[~free]).T @ held
            np.subtract(self._gram, matrix, out=matrix)
        else:
            matrix = self._gram[np.ix_(free, free)]
        matrix[np.diag_indices_from(matrix)] += damping
        try:
            factors = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        except LinAlgError:  # rounding has outweighed the damping
            return self._solve(10 * damping, free, residuals)
        if self._is_wide:
            return np.asarray(-(self._slopes @ cho_solve(factors, residuals, False, False))[free])
        return np.asarray(-cho_solve(factors, (self._slopes @ residuals)[free], False, False))
