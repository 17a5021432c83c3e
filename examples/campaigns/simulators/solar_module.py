"""Photovoltaics: pvlib's single-diode model of a module, from its curves in four conditions.

It is smooth, but its parameters span twelve orders of magnitude, and their bounds state a sign.
"""

import numpy as np
from pvlib import pvsystem

from .calibration import calibration, measured

IRRADIANCE = np.repeat([1000.0, 800, 500, 200], 20)  # W/m²
CELSIUS = np.repeat([25.0, 50, 40, 20], 20)
VOLTS = np.concatenate([top * np.linspace(0, 1, 20) ** 0.5 for top in (38, 34, 35, 36)])
TRUTH = np.array([9.1, 2.5e-10, 0.32, 380, 1.58])


def current(x):
    """In A, from the light and dark currents (A), both resistances (Ω) and the diode factor (V)."""
    light, dark, series, shunt, factor = x
    cell = pvsystem.calcparams_desoto(
        IRRADIANCE, CELSIUS, 0.004, factor, light, dark, shunt, series
    )
    return pvsystem.i_from_v(VOLTS, *cell)


problem = calibration(
    "pvlib",
    current,
    measured("pvlib", current(TRUTH), 0.02),
    x0=[8, 1e-10, 0.5, 200, 1.7],
    bounds=(0, np.inf),
)
