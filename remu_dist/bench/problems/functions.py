"""The 22 residual functions of Moré and Wild (2009), written from their definitions.

Each takes points of shape (..., n) and the indices i = 1, ..., m, and gives residuals (..., m).
The first 18 are from Moré, Garbow and Hillstrom (1981); the last four are from CUTEr.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from remu_dist.bench.problems import constants
from remu_dist.records import Array


def _each(x: Array) -> list[Array]:
    """The parameters one by one, each shaped to broadcast against i."""
    return [x[..., index, None] for index in range(x.shape[-1])]


def _joined(*parts: Array) -> Array:
    return np.concatenate(parts, axis=-1)


def _total(terms: Array) -> Array:
    return terms.sum(axis=-1, keepdims=True)


def linear_full_rank(x: Array, i: Array) -> Array:
    return x @ np.eye(x.shape[-1], len(i)) - 2 * _total(x) / len(i) - 1


def linear_rank_one(x: Array, i: Array) -> Array:
    return i * _total(i[: x.shape[-1]] * x) - 1


def linear_rank_one_zeros(x: Array, i: Array) -> Array:
    return np.where(i < len(i), i - 1, 0) * _total((i[: x.shape[-1]] * x)[..., 1:-1]) - 1


def rosenbrock(x: Array, i: Array) -> Array:
    a, b = _each(x)
    return _joined(10 * (b - a**2), 1 - a)


def helical_valley(x: Array, i: Array) -> Array:
    a, b, c = _each(x)
    turns = np.arctan2(b, a) / (2 * np.pi)
    turns = np.where(a == 0, 0.25 * (b != 0), turns + (turns < -0.25))
    return _joined(10 * (c - 10 * turns), 10 * (np.hypot(a, b) - 1), c)


def powell_singular(x: Array, i: Array) -> Array:
    a, b, c, d = _each(x)
    return _joined(a + 10 * b, np.sqrt(5) * (c - d), (b - 2 * c) ** 2, np.sqrt(10) * (a - d) ** 2)


def freudenstein_roth(x: Array, i: Array) -> Array:
    a, b = _each(x)
    return _joined(a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((1 + b) * b - 14) * b)


def bard(x: Array, i: Array) -> Array:
    a, b, c = _each(x)
    return constants.BARD_Y - a - i / ((16 - i) * b + np.minimum(i, 16 - i) * c)


def kowalik_osborne(x: Array, i: Array) -> Array:
    (a, b, c, d), u = _each(x), constants.KOWALIK_OSBORNE_U
    return constants.KOWALIK_OSBORNE_Y - a * u * (u + b) / (u * (u + c) + d)


def meyer(x: Array, i: Array) -> Array:
    a, b, c = _each(x)
    return a * np.exp(b / (45 + 5 * i + c)) - constants.MEYER_Y


def watson(x: Array, i: Array) -> Array:
    a, b, *_ = _each(x)
    degrees = np.arange(x.shape[-1])
    powers = (i[:29] / 29) ** degrees[:, None]
    slope = (degrees * x)[..., 1:] @ powers[:-1]
    return _joined(slope - (x @ powers) ** 2 - 1, a, b - a**2 - 1)


def box_3d(x: Array, i: Array) -> Array:
    (a, b, c), t = _each(x), i / 10
    return np.exp(-t * a) - np.exp(-t * b) - c * (np.exp(-t) - np.exp(-i))


def jennrich_sampson(x: Array, i: Array) -> Array:
    a, b = _each(x)
    return 2 + 2 * i - np.exp(i * a) - np.exp(i * b)


def brown_dennis(x: Array, i: Array) -> Array:
    (a, b, c, d), t = _each(x), i / 5
    return (a + t * b - np.exp(t)) ** 2 + (c + np.sin(t) * d - np.cos(t)) ** 2


def chebyquad(x: Array, i: Array) -> Array:
    integrals = np.divide(-1, i**2 - 1, out=np.zeros_like(i), where=i % 2 == 0)
    return chebvander(2 * x - 1, len(i))[..., 1:].mean(axis=-2) - integrals


def brown_almost_linear(x: Array, i: Array) -> Array:
    return _joined(x[..., :-1] + _total(x) - len(i) - 1, x.prod(axis=-1, keepdims=True) - 1)


def osborne_1(x: Array, i: Array) -> Array:
    (level, first, second, first_rate, second_rate), t = _each(x), 10 * (i - 1)
    decays = first * np.exp(-first_rate * t) + second * np.exp(-second_rate * t)
    return constants.OSBORNE_1_Y - level - decays


def osborne_2(x: Array, i: Array) -> Array:
    t, each = (i - 1) / 10, _each(x)
    heights, widths, centres = x[..., 1:4, None], x[..., 5:8, None], x[..., 8:, None]
    peaks = (heights * np.exp(-widths * (t - centres) ** 2)).sum(axis=-2)
    return constants.OSBORNE_2_Y - each[0] * np.exp(-each[4] * t) - peaks


def bdqrtic(x: Array, i: Array) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(x[..., :-1] ** 2, 4, axis=-1)
    return _joined(3 - 4 * x[..., :-4], windows @ [1, 2, 3, 4] + 5 * x[..., -1:] ** 2)


def cube(x: Array, i: Array) -> Array:
    return _joined(x[..., :1] - 1, 10 * (x[..., 1:] - x[..., :-1] ** 3))


def mancino(x: Array, i: Array) -> Array:
    v = np.sqrt(x[..., None] ** 2 + i[:, None] / i)
    waves = v * (np.sin(np.log(v)) ** 5 + np.cos(np.log(v)) ** 5)
    return 1400 * x + (i - 50) ** 3 + waves.sum(axis=-1)


def heart8(x: Array, i: Array) -> Array:
    """The first four moments of two dipoles in the complex plane."""
    strengths, places = x[..., 0:2] + 1j * x[..., 2:4], x[..., 4:6] + 1j * x[..., 6:8]
    moments = _joined(*(_total(strengths * places**power) for power in range(4)))
    parts = np.stack([moments.real, moments.imag], axis=-1).reshape(x.shape)
    return parts - np.array([-0.69, -0.044, -1.57, -1.31, -2.65, 2.0, -12.6, 9.48])
