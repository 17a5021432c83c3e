"""An easy fit, and SciPy's answers to compare fits with."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares


class Right(NamedTuple):
    x: np.ndarray
    stderr: np.ndarray


def right_fit(residuals, near):
    """SciPy's fit of smooth residuals, from near the answer and with every parameter of size 1."""
    near, tight = np.array(near, float), dict.fromkeys(["xtol", "ftol", "gtol"], 1e-14)
    fit = least_squares(lambda u: residuals(u * near), np.ones_like(near), "3-point", **tight)
    variance = fit.fun @ fit.fun / (len(fit.fun) - len(near))
    spread = np.sqrt(variance * np.linalg.inv(fit.jac.T @ fit.jac).diagonal())
    return Right(fit.x * near, spread * np.abs(near))


def assert_right(fit, right, within=0.1, rel=0.05):
    """The leading parameters are `within` standard errors, and their error bars right to `rel`."""
    count = len(right.x)
    off = np.max(np.abs(fit.x[:count] - right.x) / right.stderr)
    assert off <= within, f"{fit.status.name} at {off:.3g} standard errors from the answer"
    assert fit.success, fit.message
    assert fit.stderr is not None, "no error bars"
    ratios = np.asarray(fit.stderr)[:count] / right.stderr
    assert np.all(np.abs(ratios - 1) <= rel), f"error bars are {ratios} of right; {fit.flags}"


def noise(count, sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, count)


TIMES = np.linspace(0, 10, 30)
MEASURED = 3 * np.exp(-0.5 * TIMES) + 1 + noise(30, 0.03)
START, NEAR = [2.0, 0.3, 0.5], [3.0, 0.5, 1.0]


def decay(p):
    """The residuals of an easy fit: amplitude, rate and background."""
    return p[0] * np.exp(-p[1] * TIMES) + p[2] - MEASURED


def jitter(x, count, seed=0):
    """Normal draws that depend on the point alone, as a seeded simulation's do."""
    return np.random.default_rng([seed, *x.view(np.uint64).tolist()]).normal(size=count)
