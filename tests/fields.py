"""A fit with many parameters and a known Jacobian, and SciPy's answers to it."""

import numpy as np
from fits import Right, noise
from scipy.optimize import least_squares

ERROR = 0.02


class Field:
    """Each output is the logarithm of a local average of exp(x), as through a layered medium.

    At a `bend` of 1 the residuals' own curvature cancels nine tenths of JᵀJ in some directions.
    """

    def __init__(self, count=110, outputs=40, width=0.06, bend=0.3):
        self.bend = bend
        places, probes = np.linspace(0, 1, count), np.linspace(0, 1, outputs)
        self.kernel = np.exp(-np.abs(probes[:, None] - places) / width)
        self.kernel /= self.kernel.sum(axis=1, keepdims=True)
        self.truth = np.sin(7 * places) + noise(count, 0.5, 1)
        self.measured = self.outputs(self.truth) + noise(outputs, ERROR)
        self.start = np.zeros(count)
        self.priors = {f"x{at}": (0.0, 1.0) for at in range(count)}

    def outputs(self, x):
        return np.log(self.kernel @ np.exp((self.bend * x).clip(-300, 300))) / self.bend

    def misfits(self, x):
        return (self.outputs(x) - self.measured) / ERROR

    def with_priors(self, x):
        return np.append(self.misfits(x), x)

    def jacobian(self, x):
        shares = self.kernel * np.exp(self.bend * x)
        return np.vstack([shares / shares.sum(axis=1, keepdims=True) / ERROR, np.eye(len(x))])

    def right(self, bounds=(-np.inf, np.inf), estimates_sigma=False):
        """The least value with the priors, and the answer with its errors."""
        tight = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-14)
        fit = least_squares(self.with_priors, self.start, self.jacobian, bounds, **tight)
        inner = np.minimum(fit.x - bounds[0], bounds[1] - fit.x) > 1e-6
        stderr, jacobian = np.full(len(fit.x), np.nan), fit.jac[:, inner]
        variance = 2 * fit.cost / (len(fit.fun) - inner.sum()) if estimates_sigma else 1
        stderr[inner] = np.sqrt(variance * np.linalg.inv(jacobian.T @ jacobian).diagonal())
        return 2 * fit.cost, Right(fit.x, stderr)
