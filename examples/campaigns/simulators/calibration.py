"""What the calibrations share: seeded measurements, and a `Problem` made from a simulator."""

import json
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from remu_dist.bench import Problem

REFERENCES = Path(__file__).with_name("references.json")


def measured(name, truth, noise):
    """The true outputs, with normal errors whose standard deviation is `noise`."""
    return truth + noise * np.random.default_rng(zlib.crc32(name.encode())).normal(size=len(truth))


def calibration(name, simulate, observed, x0, bounds=None, accurate=None, errors=()):
    """`errors` are the exceptions by which the simulator refuses a point, which then gives NaN."""

    def residuals(run, x):
        try:
            with np.errstate(all="ignore"):
                return np.asarray(run(np.asarray(x, float)), float) - observed
        except errors:
            return np.full(len(observed), np.nan)

    return Problem(
        name,
        x0,
        residuals=partial(residuals, simulate),
        accurate=accurate and partial(residuals, accurate),
        observed=observed,
        bounds=bounds,
        **json.loads(REFERENCES.read_text()).get(name, {}),
    )
