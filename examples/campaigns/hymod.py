"""The HYMOD rainfall-runoff model on SPOTPY's catchment data (Houska et al. 2015), from 50 starts.

The parameters are mapped to the unit box, which is how the peers do best.
"""

import numpy as np
from scipy.stats import qmc
from spotpy.examples.spot_setup_hymod_python import spot_setup

from remu_dist.bench import Problem

CATCHMENT = spot_setup()
OBSERVED = np.array(CATCHMENT.evaluation())
LOWER = np.array([1, 0.1, 0.1, 0.001, 0.1])  # cmax, bexp, alpha, Ks, Kq
UPPER = np.array([500, 2, 0.99, 0.1, 0.99])
SPOTPYS_GUESS = np.array([412.33, 0.1725, 0.8127, 0.0404, 0.5592])
LEAST_RMSE = 7.504905


def residuals(shares):
    return CATCHMENT.simulation((LOWER + shares * (UPPER - LOWER)).tolist()) - OBSERVED


starts = {
    "centre": np.full(5, 0.5),
    "guess": (SPOTPYS_GUESS - LOWER) / (UPPER - LOWER),
    **dict(enumerate(0.05 + 0.9 * qmc.Halton(5, scramble=False).random(49)[1:], 1)),
}
best = len(OBSERVED) * LEAST_RMSE**2
problems = [
    Problem(f"hymod-{name}", x0, residuals=residuals, best=best, bounds=(0, 1))
    for name, x0 in starts.items()
]
