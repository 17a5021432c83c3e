"""The Python calls that wrote the frozen stores. The same calls must continue them."""

import zlib
from functools import partial

import numpy as np

import remu_dist as remu

HOURS = np.arange(8.0)
MEASURED = np.array([5.1, 3.0, 1.9, 4.0, 0.7, 0.4, 0.3, 0.1])  # the fourth is an outlier


def decay(x):
    """To six decimals, as a program would print it, so that the error bars need probes."""
    return np.round(x[0] * np.exp(-x[1] * HOURS) + x[2] - MEASURED, 6)


def noisy_hill(x):
    noise = np.random.default_rng(zlib.crc32(x.tobytes())).normal()
    return 3 - (x[0] - 1) ** 2 - 2 * (x[1] + 0.5) ** 2 + 0.01 * noise


def valley(x):
    return 20 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def wells(x):
    return [x[0] ** 2 - 4, (x[0] - 3) / 10, x[1] - 1]


# By store: the function, and the call that takes it.
CALLS = {
    "robust": (
        decay,
        partial(
            remu.least_squares,
            x0=[1, 1, 0],
            names=["size", "rate", "floor"],
            bounds=([0, 0.01, 0], [np.inf, 10, 0]),
            log=[False, True, False],
            loss="soft_l1",
            f_scale=0.1,
            priors={"size": (5, 0.5)},
        ),
    ),
    "noisy": (
        noisy_hill,
        partial(remu.minimize, x0=[0, 0], bounds=[(-3, 3)] * 2, noisy=True, maximize=True, seed=3),
    ),
    "killed": (valley, partial(remu.minimize, x0=[-1.2, 1], scale=[1, 2], radius=0.2, tol=1e-7)),
    "starts": (
        wells,
        partial(remu.least_squares, x0=[-3, 0], bounds=(-5, 5), starts=3, max_evals=250),
    ),
    "paper": (
        valley,
        partial(
            remu.minimize,
            x0=[-1.2, 1],
            preset="paper",
            points="2n+1",
            weights=[(0, 0, 1), (1, 1, 1)],
        ),
    ),
}
