"""Curved problems: a spectrum of ten overlapping peaks, each with a height, a place and a width.

Every start has like peaks, evenly spaced. In the `far` problems a peak may have to move by more
than its width. The `near` ones overlap more and move less, which suits Gauss–Newton best. Each seed
draws other peaks and other noise.
"""

import numpy as np
from scipy.optimize import least_squares

from remu_dist.bench import Problem

PEAKS, SEEDS = 10, 8
CHANNELS = np.linspace(0, PEAKS + 1, 221)
BOUNDS = np.repeat([0.01, 0, 0.05], PEAKS), np.repeat([10, PEAKS + 1, 2], PEAKS)


def spectrum(x):
    heights, places, widths = x.reshape(3, PEAKS)
    return np.exp(-0.5 * ((CHANNELS[:, None] - places) / widths) ** 2) @ heights


def problem(name, seed, width, shift, noise):
    """A peak moves by up to `shift`, and its height and width change in step with that."""
    rng = np.random.default_rng(seed)
    heights, places, widths = np.ones(PEAKS), np.arange(1.0, PEAKS + 1), np.full(PEAKS, width)
    high, far, wide = shift * rng.uniform(-1, 1, (3, PEAKS))
    truth = np.concatenate([np.exp(2 * high), places + far, widths * np.exp(wide)])
    observed = spectrum(truth) + noise * rng.normal(size=len(CHANNELS))

    def residuals(x):
        return spectrum(x) - observed

    best = 2 * least_squares(residuals, truth, bounds=BOUNDS, ftol=1e-13, xtol=1e-13).cost
    start, known = np.concatenate([heights, places, widths]), {"observed": observed, "best": best}
    return Problem(f"peaks-{name}-{seed}", start, residuals=residuals, bounds=BOUNDS, **known)


far = [problem("far", seed, 0.3, 0.4, 0.01) for seed in range(SEEDS)]
near = [problem("near", seed, 0.6, 0.15, 1e-5) for seed in range(SEEDS)]
problems = far + near
