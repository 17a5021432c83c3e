"""Bounded problems with several minima: five fits and five scalar landscapes.

Each is mapped to the unit box, which is how the peers do best, and starts a third of the way
across it. The measurements are from NIST's Statistical Reference Datasets: ENSO (Kahaner, Moler and
Nash 1989) and Eckerle4. The tables of Shekel and Hartmann are those of Dixon and Szegő (1978).
"""

import numpy as np
from scipy.stats import ortho_group

from remu_dist.bench import Problem, more_wild

# fmt: off
ENSO_PRESSURE = np.array([
    12.9, 11.3, 10.6, 11.2, 10.9, 7.5, 7.7, 11.7, 12.9, 14.3, 10.9, 13.7, 17.1, 14, 15.3, 8.5, 5.7,
    5.5, 7.6, 8.6, 7.3, 7.6, 12.7, 11, 12.7, 12.9, 13, 10.9, 10.4, 10.2, 8, 10.9, 13.6, 10.5, 9.2,
    12.4, 12.7, 13.3, 10.1, 7.8, 4.8, 3, 2.5, 6.3, 9.7, 11.6, 8.6, 12.4, 10.5, 13.3, 10.4, 8.1, 3.7,
    10.7, 5.1, 10.4, 10.9, 11.7, 11.4, 13.7, 14.1, 14, 12.5, 6.3, 9.6, 11.7, 5, 10.8, 12.7, 10.8,
    11.8, 12.6, 15.7, 12.6, 14.8, 7.8, 7.1, 11.2, 8.1, 6.4, 5.2, 12, 10.2, 12.7, 10.2, 14.7, 12.2,
    7.1, 5.7, 6.7, 3.9, 8.5, 8.3, 10.8, 16.7, 12.6, 12.5, 12.5, 9.8, 7.2, 4.1, 10.6, 10.1, 10.1,
    11.9, 13.6, 16.3, 17.6, 15.5, 16, 15.2, 11.2, 14.3, 14.5, 8.5, 12, 12.7, 11.3, 14.5, 15.1, 10.4,
    11.5, 13.4, 7.5, 0.6, 0.3, 5.5, 5, 4.6, 8.2, 9.9, 9.2, 12.5, 10.9, 9.9, 8.9, 7.6, 9.5, 8.4,
    10.7, 13.6, 13.7, 13.7, 16.5, 16.8, 17.1, 15.4, 9.5, 6.1, 10.1, 9.3, 5.3, 11.2, 16.6, 15.6, 12,
    11.5, 8.6, 13.8, 8.7, 8.6, 8.6, 8.7, 12.8, 13.2, 14, 13.4, 14.8,
])
ECKERLE_WAVELENGTH = np.array([
    400, 405, 410, 415, 420, 425, 430, 435, 436.5, 438, 439.5, 441, 442.5, 444, 445.5, 447, 448.5,
    450, 451.5, 453, 454.5, 456, 457.5, 459, 460.5, 462, 463.5, 465, 470, 475, 480, 485, 490, 495,
    500,
])
ECKERLE_TRANSMITTANCE = np.array([
    0.0001575, 0.0001699, 0.000235, 0.0003102, 0.0004917, 0.000871, 0.0017418, 0.00464, 0.0065895,
    0.0097302, 0.0149002, 0.023731, 0.0401683, 0.0712559, 0.1264458, 0.2073413, 0.2902366,
    0.3445623, 0.3698049, 0.3668534, 0.3106727, 0.2078154, 0.1164354, 0.0616764, 0.03372, 0.0194023,
    0.0117831, 0.0074357, 0.0022732, 0.00088, 0.0004579, 0.0002345, 0.0001586, 0.0001143, 7.1e-05,
])
SHEKEL_CENTRES = np.array([
    [4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7],
    [2, 9, 2, 9], [5, 5, 3, 3], [8, 1, 8, 1], [6, 2, 6, 2], [7, 3.6, 7, 3.6],
])
SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
HARTMANN_DEPTHS = np.array([1, 1.2, 3, 3.2])
HARTMANN_STEEPNESS = np.array([
    [10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14],
])
HARTMANN_CENTRES = 1e-4 * np.array([
    [1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
    [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381],
])
# fmt: on
ANGLES = 2 * np.pi * np.arange(1, len(ENSO_PRESSURE) + 1)
SECONDS = np.linspace(0, 4, 80)
MORE_WILD = {problem.name: problem for problem in more_wild()}
TURNS = {n: ortho_group.rvs(n, random_state=n) for n in (3, 5)}


def enso(b):
    cycles = ((12, b[1], b[2]), b[3:6], b[6:9])
    waves = (c * np.cos(ANGLES / period) + s * np.sin(ANGLES / period) for period, c, s in cycles)
    return b[0] + sum(waves) - ENSO_PRESSURE


def eckerle(b):
    peak = b[0] / b[1] * np.exp(-0.5 * ((ECKERLE_WAVELENGTH - b[2]) / b[1]) ** 2)
    return peak - ECKERLE_TRANSMITTANCE


def two_tones(b):
    """Made up: two damped oscillations, each with a height, a decay, a frequency and a phase."""

    def signal(tones):
        return sum(a * np.exp(-d * SECONDS) * np.sin(w * SECONDS + p) for a, d, w, p in tones)

    return signal(b.reshape(2, 4)) - signal([(2, 0.3, 7, 1), (1, 0.2, 16, -2)])


def shekel(x):
    return -np.sum(1 / (np.square(x - SHEKEL_CENTRES).sum(axis=1) + SHEKEL_WIDTHS))


def hartmann(x):
    return -HARTMANN_DEPTHS @ np.exp(
        -(HARTMANN_STEEPNESS * (x - HARTMANN_CENTRES) ** 2).sum(axis=1)
    )


def michalewicz(x):
    return -np.sin(x) @ np.sin(np.arange(1, len(x) + 1) * x**2 / np.pi) ** 20


def rastrigin(x):
    """Moved and turned, so that neither the centre nor the axes give it away."""
    z = TURNS[len(x)] @ (x - 1.3)
    return np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z)))


def levy(x):
    """Moved and turned."""
    w = TURNS[len(x)] @ (x - 2.7) / 4
    ends = np.sin(np.pi * w[0]) ** 2 + w[-1] ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    return ends + w[:-1] ** 2 @ (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)


def boxed(name, lower, upper, best, **function):
    ((kind, evaluate),) = function.items()
    lower, width = np.array(lower, float), np.subtract(upper, lower)
    in_unit_box = {kind: lambda shares: evaluate(lower + width * shares)}
    return Problem(name, np.full(len(lower), 1 / 3), best=best, bounds=(0, 1), **in_unit_box)


def widened(name, lower, upper):
    return boxed(name, lower, upper, MORE_WILD[name].best, residuals=MORE_WILD[name].residuals)


fits = [
    boxed(
        "enso",
        [0, -10, -10, *2 * [2, -10, -10]],
        [20, 10, 10, *2 * [100, 10, 10]],
        788.53978668,
        residuals=enso,
    ),
    boxed("eckerle4", [0.01, 0.5, 300], [20, 30, 700], 1.4635887487e-3, residuals=eckerle),
    boxed("two-tones", 2 * [0, 0, 1, -4], 2 * [5, 2, 30, 4], 0, residuals=two_tones),
    widened("kowalik_osborne-4", 4 * [-5], 5),
    widened("osborne_2-11", 11 * [0], [*4 * [3], 5, *3 * [20], *3 * [6.4]]),
]
landscapes = [
    boxed("shekel-10", 4 * [0], 10, -10.5364098167, value=shekel),
    boxed("hartmann-6", 6 * [0], 1, -3.3223680114, value=hartmann),
    boxed("michalewicz-5", 5 * [0], np.pi, -4.6876581791, value=michalewicz),
    boxed("rastrigin-3", 3 * [-5.12], 5.12, 0, value=rastrigin),
    boxed("levy-5", 5 * [-10], 10, 0, value=levy),
]
problems = fits + landscapes
