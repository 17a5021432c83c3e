"""Celestial mechanics: a star's radial velocity under two planets that pull on each other.

REBOUND's default integrator (Rein and Spiegel 2015) is good to rounding error. Two of the
parameters are Julian dates.
"""

import numpy as np
import rebound

from .calibration import calibration, measured

EPOCH = 2458400.0
DATES = EPOCH + np.sort(np.random.default_rng(0).uniform(0, 240, 60))
JUPITER, METRES_A_SECOND = 9.546e-4, 1.731457e6  # in solar masses; in one AU a day
TRUTH = np.array([0.7, 30.2, EPOCH + 11, 2.1, 63.5, EPOCH + 37, 0.12, -14])


def velocities(x):
    """In m/s, from each planet's mass (Jupiters), period (days) and date of periastron, the inner
    one's eccentricity, and the system's own velocity."""
    system = rebound.Simulation()
    system.units = ("day", "AU", "Msun")
    system.add(m=0.9)
    for (mass, period, date), eccentricity in zip((x[:3], x[3:6]), (x[6], 0.03), strict=True):
        system.add(m=mass * JUPITER, P=period, T=date - EPOCH, e=eccentricity, omega=1.0)
    system.move_to_com()
    system.exit_min_distance = 0.005  # a collision, on which the steps would shrink without end
    along = []
    for date in DATES:
        system.integrate(date - EPOCH)
        along.append(system.particles[0].vx)
    return METRES_A_SECOND * np.array(along) + x[7]


problem = calibration(
    "rebound",
    velocities,
    measured("rebound", velocities(TRUTH), 3),
    # A periodogram gives the periods to a few percent.
    x0=[0.4, 30, EPOCH + 14, 3, 62, EPOCH + 42, 0.05, 0],
    bounds=(
        [0, 20, -np.inf, 0, 45, -np.inf, 0, -np.inf],
        [20, 40, np.inf, 20, 90, np.inf, 0.6, np.inf],
    ),
    errors=rebound.Encounter,
)
