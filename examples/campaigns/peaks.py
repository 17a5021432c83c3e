"""A curved problem: a spectrum of ten overlapping peaks, each with a height, a place and a width.

Every start has like peaks, evenly spaced. A peak may have to move by more than its width, so the
residuals are far from linear on the way. Each seed draws other peaks and other noise.
"""

import numpy as np
from scipy.optimize import least_squares

from remu_dist.bench import Problem

PEAKS, SEEDS, NOISE = 10, 12, 0.01
CHANNELS = np.linspace(0, PEAKS + 1, 221)
START = np.concatenate([np.ones(PEAKS), np.arange(1.0, PEAKS + 1), np.full(PEAKS, 0.3)])
BOUNDS = np.repeat([0.01, 0, 0.05], PEAKS), np.repeat([10, PEAKS + 1, 2], PEAKS)


def spectrum(x):
    heights, places, widths = x.reshape(3, PEAKS)
    return np.exp(-0.5 * ((CHANNELS[:, None] - places) / widths) ** 2) @ heights


def problem(seed):
    rng = np.random.default_rng(seed)
    heights, places, widths = START.reshape(3, PEAKS)
    high, far, wide = rng.uniform(-1, 1, (3, PEAKS))
    truth = np.concatenate([heights * 2**high, places + 0.4 * far, widths * 1.5**wide])
    observed = spectrum(truth) + NOISE * rng.normal(size=len(CHANNELS))

    def residuals(x):
        return spectrum(x) - observed

    best = 2 * least_squares(residuals, truth, bounds=BOUNDS, ftol=1e-13, xtol=1e-13).cost
    return Problem(
        f"peaks-{seed}", START, residuals=residuals, observed=observed, best=best, bounds=BOUNDS
    )


problems = [problem(seed) for seed in range(SEEDS)]
