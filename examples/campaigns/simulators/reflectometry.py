"""Materials: the neutron reflectivity of a polymer film on silicon, by refnx.

It is smooth, but its fringes make other minima, and the background is of order 1e-7.
"""

import numpy as np
from refnx.reflect import SLD, ReflectModel

from .calibration import calibration, measured

MOMENTA = np.geomspace(0.008, 0.25, 100)  # per Å
TRUTH = np.array([145, 1.4, 6, 16, 0.96, 4e-7])


def log_reflectivity(x):
    """From the film's thickness (Å), scattering length density (1e-6/Å²) and roughness (Å), the
    oxide's thickness, the beam's scale and the background."""
    thickness, density, roughness, oxide, scale, background = x
    silicon, heavy_water = SLD(2.07)(0, 0), SLD(6.36)(0, roughness)
    layers = silicon | SLD(3.47)(oxide, 3) | SLD(density)(thickness, 3) | heavy_water
    return np.log10(ReflectModel(layers, scale=scale, bkg=background, threads=1)(MOMENTA))


problem = calibration(
    "refnx",
    log_reflectivity,
    measured("refnx", log_reflectivity(TRUTH), 0.02),
    x0=[130, 1.0, 3, 10, 1, 1e-6],
    bounds=([50, -0.5, 0, 0, 0.5, 0], [300, 4, 20, 50, 1.5, np.inf]),
)
