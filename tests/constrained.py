"""Small constrained problems, and a way to run them with results in any order."""

import numpy as np
from scipy import optimize

import remu_dist as remu

TIMES = np.linspace(0, 4, 30)
MEASURED = 2 * np.exp(-TIMES) + 0.3 + 0.02 * np.random.default_rng(0).normal(size=30)
# Hock and Schittkowski's problem 71, with their solution.
HS71 = {"x0": [1, 5, 5, 1], "bounds": [(1, 5)], "limits": ([25, 40], [np.inf, 40])}
HS71_BEST, HS71_X = 17.0140173, [1, 4.7429994, 3.8211503, 1.3794082]


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2], [x.prod(), x @ x]


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - MEASURED


def decay_jacobian(x):
    falling = np.exp(-x[1] * TIMES)
    return np.column_stack([falling, -x[0] * TIMES * falling, np.ones(30)])


def shuffled(simulate, x0, objective="scalar", workers=1, **options):
    optimizer = remu.Optimizer(x0, objective, workers=workers, **options)
    rng, running = np.random.default_rng(0), []
    while not optimizer.done:
        running += iter(optimizer.ask, None)
        proposal = running.pop(rng.integers(len(running)))
        optimizer.tell(proposal.id, simulate(proposal.x))
    return optimizer.result()


def by_slsqp(function, x0, **keywords):
    options = {"ftol": 1e-14, "maxiter": 300}
    return optimize.minimize(
        function, x0, method="SLSQP", jac="3-point", options=options, **keywords
    )
