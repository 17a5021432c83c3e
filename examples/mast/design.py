"""The lightest steel mast that holds an antenna steady.

python examples/mast/design.py

The mast is five tubes, bolted end to end, and their diameters are the parameters. What a flange can
bridge is known beforehand, so it is a linear constraint, and no simulated design breaks it. The
sway and the natural frequency are known only from the simulation, so they are outputs with limits.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import LinearConstraint

import remu_dist as remu

TUBES, LENGTH, WALL = 5, 6.0, 0.006  # m
MODULUS, DENSITY = 210e9, 7850  # Pa, kg/m³
ANTENNA_MASS, ANTENNA_DRAG = 150, 2500  # kg, N
WIND = 700  # Pa on a tube's outline, with its drag coefficient

START = np.full(TUBES, 0.4)  # m, from the foot up. It sways far too much
BOUNDS = [(0.1, 1.2)] * TUBES
# Each tube is no wider than the one below it, and at most 15 cm narrower.
FLANGES = LinearConstraint(-np.diff(np.eye(TUBES), axis=0), 0, 0.15)
OUTPUTS = ["sway", "frequency"]
LIMITS = [-np.inf, 0.7], [0.4, np.inf]  # m, Hz

# A cubic beam element of length 1, with a deflection and a slope at each end.
BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
INERTIA = (
    np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
)
EVEN_LOAD = np.array([6, 1, 6, -1]) / 12


def simulate(diameters):
    """The steel's mass in kg; then the top's sway in a storm, and the lowest natural frequency."""
    bores = diameters - 2 * WALL
    masses = DENSITY * LENGTH * np.pi / 4 * (diameters**2 - bores**2)
    rigidities = MODULUS * np.pi / 64 * (diameters**4 - bores**4)

    size = 2 * (TUBES + 1)
    stiffness, inertia, load = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    for tube in range(TUBES):
        ends = slice(2 * tube, 2 * tube + 4)
        stiffness[ends, ends] += rigidities[tube] / LENGTH**3 * BENDING
        inertia[ends, ends] += masses[tube] * INERTIA
        load[ends] += WIND * diameters[tube] * LENGTH * EVEN_LOAD
    inertia[-2, -2] += ANTENNA_MASS
    load[-2] += ANTENNA_DRAG

    # The foot is clamped, so its deflection and slope drop out.
    stiffness, inertia, load = stiffness[2:, 2:], inertia[2:, 2:], load[2:]
    sway = np.linalg.solve(stiffness, load)[-2]
    frequency = np.sqrt(eigh(stiffness, inertia, eigvals_only=True)[0]) / (2 * np.pi)
    return masses.sum(), [sway, frequency]


def design():
    return remu.minimize(
        simulate,
        START,
        bounds=BOUNDS,
        constraints=FLANGES,
        outputs=OUTPUTS,
        limits=LIMITS,
    )


if __name__ == "__main__":
    result = design()
    mass, (sway, frequency) = simulate(result.x)
    print(result.message)
    print(f"Diameters: {np.round(100 * result.x, 1)} cm, after {result.nfev} simulations")
    print(f"Mass {mass:.0f} kg, sway {sway:.3f} m, frequency {frequency:.2f} Hz")
    print(f"Active: {result.active}")
