"""Calibrations by a skill score: four scores, of four models, from four starts.

The parameters are mapped to the unit box, which is how the peers do best.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from remu_dist.bench import Problem

from .models import MODELS
from .scores import SCORES

REFERENCES = Path(__file__).with_name("references.json")
BEST = json.loads(REFERENCES.read_text())


def series(model, shares):
    return model.simulate(model.lower + shares * np.subtract(model.upper, model.lower))


def starts(model):
    """The centre, and three Halton points."""
    count = len(model.lower)
    return [np.full(count, 0.5), *(0.1 + 0.8 * qmc.Halton(count, seed=0).random(3))]


problems = [
    Problem(
        f"{score}/{name}-{number}",
        x0,
        value=partial(series, model),
        outer=partial(SCORES[score], observed=model.observed),
        best=BEST.get(f"{score}/{name}"),
        bounds=(0, 1),
    )
    for score in SCORES
    for name, model in MODELS.items()
    for number, x0 in enumerate(starts(model), 1)
]
