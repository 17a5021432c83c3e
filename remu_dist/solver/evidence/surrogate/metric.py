"""The coordinates in which a change of model is measured, learnt from the models themselves.

Curvature changes most along the directions in which it is already large. A norm that knows this
spends each new value on those directions, as BFGS does and Powell's symmetric update does not.
"""

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.symmetric import eigen
from remu_dist.records import Array

SLOPE_SHARE = 0.3  # slopes say where curvature is likely before any has been seen
FLATTEST = 1e-4  # of the largest curvature: a smaller one is mostly the models' error


def learnt(log_curvature: Array, model: Polynomials, rate: float) -> Array:
    """Moved toward the quadratics': for several, the root of the sum of squared Hessians."""
    assert model.hessian is not None
    slopes = SLOPE_SHARE * model.gradient
    rows = np.concatenate([model.hessian.reshape(-1, slopes.shape[1]), slopes])
    if not (size := abs(rows).max()):
        return log_curvature
    rows /= size
    squares, axes = eigen(rows.T.dot(rows))
    logs = np.log(np.sqrt(abs(squares) / squares[-1]) + FLATTEST)
    moved: Array = log_curvature + rate * ((axes * logs).dot(axes.T) - log_curvature)
    return moved


def metric_of(log_curvature: Array, strength: float) -> Array:
    """Symmetric, and of determinant 1."""
    logs, axes = eigen(log_curvature)
    matrix: Array = (axes * np.exp(strength / 2 * (logs - logs.sum() / len(logs)))).dot(axes.T)
    return matrix
