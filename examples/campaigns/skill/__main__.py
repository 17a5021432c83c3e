"""Writes references.json, by SciPy alone. From the folder above: python -m skill

Differential evolution finds the basin. Nelder–Mead, which may stall at a kink, then starts again
until it gains nothing.
"""

import json
from itertools import product

from scipy.optimize import differential_evolution, minimize

from . import MODELS, REFERENCES, SCORES, series


def least(score, model):
    def value(shares):
        return score(series(model, shares), model.observed)

    box = [(0, 1)] * len(model.lower)
    found = differential_evolution(
        value, box, strategy="rand1bin", maxiter=120, popsize=10, tol=1e-4, seed=0, polish=False
    )
    options = {"xatol": 1e-8, "fatol": 1e-10 * found.fun, "adaptive": True}
    while True:
        again = minimize(value, found.x, method="Nelder-Mead", bounds=box, options=options)
        if again.fun > (1 - 1e-8) * found.fun:
            return float(f"{again.fun:.9g}")
        found = again


best = {
    f"{score}/{name}": least(SCORES[score], MODELS[name]) for score, name in product(SCORES, MODELS)
}
REFERENCES.write_text(json.dumps(best, indent=2) + "\n")
