"""Writes references.json, by SciPy alone. From the folder above: python -m skill

Differential evolution finds a basin. Each value is the least of the descents from there and from
the campaign's starts: by Nelder–Mead, or by linear programs where it would stall at a kink.
"""

import json
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import approx_fprime, differential_evolution, linprog, minimize

from . import MODELS, REFERENCES, SCORES, series, starts


def value(score, model, x):
    return SCORES[score](series(model, x), model.observed)


def by_simplex(score, model, x):
    box, options = [(0, 1)] * len(x), {"xatol": 1e-8, "fatol": 1e-12, "adaptive": True}
    objective = partial(value, score, model)
    return minimize(objective, x, method="Nelder-Mead", bounds=box, options=options).fun


def by_linear_programs(score, model, x):
    """In a trust region. Each error has a ceiling of its own, or for the worst they share one."""
    count, radius = len(model.observed), 0.05
    ceilings = sparse.eye(count) if score == "absolute" else sparse.coo_array(np.ones((count, 1)))
    costs = np.repeat([0, 1], [len(x), ceilings.shape[1]])
    for _ in range(100):
        errors = series(model, x) - model.observed
        slopes = sparse.coo_array(approx_fprime(x, partial(series, model)))
        rows = sparse.bmat([[slopes, -ceilings], [-slopes, -ceilings]])
        reach = zip(np.maximum(-x, -radius), np.minimum(1 - x, radius), strict=True)
        bounds = [*reach, *[(0, None)] * ceilings.shape[1]]
        found = linprog(costs, rows, np.append(-errors, errors), bounds=bounds)
        trial, here = x + found.x[: len(x)], value(score, model, x)
        if here - found.fun < 1e-9 * here:
            break
        ratio = (here - value(score, model, trial)) / (here - found.fun)
        radius *= 2 if ratio > 0.75 else 1 if ratio > 0.25 else 0.3
        x = trial if ratio > 0 else x
    return value(score, model, x)


def least(score, model):
    box, options = [(0, 1)] * len(model.lower), {"maxiter": 120, "popsize": 10, "tol": 1e-4}
    found = differential_evolution(
        partial(value, score, model), box, strategy="rand1bin", seed=0, polish=False, **options
    )
    descend = by_linear_programs if score in {"absolute", "worst"} else by_simplex
    return float(f"{min(descend(score, model, x) for x in [found.x, *starts(model)]):.9g}")


best = {f"{score}/{name}": least(score, MODELS[name]) for score, name in product(SCORES, MODELS)}
REFERENCES.write_text(json.dumps(best, indent=2) + "\n")
