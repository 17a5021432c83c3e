"""Astronomy: a planet's transit by batman (Kreidberg 2015), with a Julian date as a parameter.

The star's disc is integrated numerically, in steps that batman picks for an error of 1 ppm.
"""

from functools import cache, partial

import batman
import numpy as np

from .calibration import calibration, measured

DATES = 2459821.5 + np.linspace(0, 0.25, 150)
START = np.array([2459821.61, 0.08, 11, 88.5, 0.4, 1])
TRUTH = np.array([2459821.6273, 0.112, 8.6, 86.7, 0.62, 1.0004])


def planet(x):
    """From mid-transit, its radius and orbit (in the star's radii), the inclination (degrees) and
    the strength of limb darkening."""
    body = batman.TransitParams()
    body.t0, body.rp, body.a, body.inc, darkening = x[:5].tolist()
    body.per, body.ecc, body.w = 3.52, 0, 90
    body.limb_dark, body.u = "power2", [darkening, 0.7]
    return body


@cache
def step(max_err):
    """Picked once, at the start, since picking it costs far more than a light curve."""
    return batman.TransitModel(planet(START), DATES, max_err=max_err).fac


def flux(x, max_err=1.0):
    """The last parameter is the flux outside the transit."""
    body = planet(x)
    return x[5] * batman.TransitModel(body, DATES, fac=step(max_err)).light_curve(body)


accurate_flux = partial(flux, max_err=0.002)
problem = calibration(
    "batman",
    flux,
    measured("batman", accurate_flux(TRUTH), 2e-4),
    x0=START,
    bounds=([DATES[0], 0.01, 2, 70, 0.05, 0], [DATES[-1], 0.5, 50, 90, 1, np.inf]),
    accurate=accurate_flux,
)
