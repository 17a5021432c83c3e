"""The coordinates in which a change of model is measured, learnt from the models themselves.

Curvature changes most along the directions in which it is already large. A norm that knows this
spends each new value on those directions, as BFGS does and Powell's symmetric update does not.
"""

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.symmetric import eigen
from remu_dist.records import Array

SLOPE_SHARE = 0.3  # slopes say where curvature is likely before any has been seen
FLATTEST = 1e-4  # of the largest curvature
LEARNING_RATE = 0.55
STRENGTH = 0.6  # 1 would even the curvature out, and then a direction once thought flat stays so


class Metric:
    def __init__(self, dimension: int) -> None:
        self.log_curvature = np.zeros((dimension, dimension))

    def learn(self, model: Polynomials) -> None:
        """From quadratics. For several, curvature is the root of the sum of squared Hessians."""
        assert model.hessian is not None
        slopes = SLOPE_SHARE * model.gradient
        rows = np.concatenate([model.hessian.reshape(-1, slopes.shape[1]), slopes])
        if size := abs(rows).max():
            rows /= size
            squares, axes = eigen(rows.T.dot(rows))
            logs = np.log(np.sqrt(abs(squares) / squares[-1]) + FLATTEST)
            self.log_curvature += LEARNING_RATE * ((axes * logs).dot(axes.T) - self.log_curvature)

    def matrix(self) -> Array:
        """Symmetric, and of determinant 1."""
        logs, axes = eigen(self.log_curvature)
        matrix: Array = (axes * np.exp(STRENGTH / 2 * (logs - logs.sum() / len(logs)))).dot(axes.T)
        return matrix
