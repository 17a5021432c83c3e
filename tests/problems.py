"""Small problems and drivers that several test modules share."""

from pathlib import Path

import numpy as np
from scipy.linalg import expm

import remu_dist as remu

PINENE = Path(__file__).parents[1] / "examples" / "pinene"
START = [-1.2, 1.0]
WELLS = np.array([[0.85, 0.8], [0.15, 0.7], [0.6, 0.1]])
PAPER_TRIPLES = [
    (1, 0, 0),
    (0, 1, 0),
    (0, 0, 1),
    (1 / 3, 1 / 3, 1 / 3),
    (0.5, 0.5, 0),
    (0, 0.5, 0.5),
    (0.5, 0, 0.5),
]


def rosenbrock_residuals(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def rosenbrock(x):
    return np.sum(rosenbrock_residuals(x) ** 2)


def pinene_residuals(k):
    """By the matrix exponential, so independent of the example's integrator."""
    table = np.loadtxt(PINENE / "observed.csv", delimiter=",", skiprows=1)
    rates = np.zeros((5, 5))
    for rate, (source, product) in zip(k, [(0, 1), (0, 2), (2, 3), (2, 4), (4, 2)], strict=True):
        rates[source, source] -= rate
        rates[product, source] += rate
    return (100 * expm(table[:, 0, None, None] * rates)[:, :, 0] - table[:, 1:]).ravel()


def points_of(fit):
    return fit.history.filter(like="param_").to_numpy()


def in_any_order(residuals, x0, objective, workers, order=0, **options):
    """Drive an `Optimizer` with every worker kept busy, and results told in a random order."""
    optimizer = remu.Optimizer(x0, objective=objective, workers=workers, **options)
    rng, running = np.random.default_rng(order), []
    while not optimizer.done:
        while proposal := optimizer.ask():
            running.append(proposal)
        proposal = running.pop(rng.integers(len(running)))
        with np.errstate(all="ignore"):
            values = np.asarray(residuals(proposal.x), dtype=float)
            optimizer.tell(proposal.id, np.sum(values**2) if objective == "scalar" else values)
    return optimizer.result()


def wells(x):
    """Three minima in the unit square, at WELLS: too far apart to move each other."""
    return -np.array([3, 2, 1]) @ np.exp(-np.square(x - WELLS).sum(axis=1) / 0.02)


def himmelblau_residuals(x):
    return np.array([x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7])
