"""Hydrology: SPOTPY's HYMOD on the catchment data that come with it (Houska et al. 2015).

Its stores fill and empty, so the discharge has kinks. The start and the bounds are SPOTPY's.
"""

import numpy as np
from spotpy.examples.spot_setup_hymod_python import spot_setup

from .calibration import calibration

CATCHMENT = spot_setup()


def discharge(x):
    """In l/s, from cmax (mm), bexp, alpha, Ks and Kq (per day)."""
    return CATCHMENT.simulation(x.tolist())


problem = calibration(
    "hymod",
    discharge,
    np.array(CATCHMENT.evaluation()),
    x0=[412.33, 0.1725, 0.8127, 0.0404, 0.5592],
    bounds=([1, 0.1, 0.1, 0.001, 0.1], [500, 2, 0.99, 0.1, 0.99]),
)
