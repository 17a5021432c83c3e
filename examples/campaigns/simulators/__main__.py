"""Writes references.json, by SciPy alone. From the folder above: python -m simulators [NAME ...]

Each least sum of squares is the lowest of several fits to the accurate residuals: from the start,
from the values that made the data, and from points round the best of those.
"""

import json
import sys

import numpy as np
from scipy.optimize import least_squares

from . import problems
from .calibration import REFERENCES

RESTARTS = 4
PROBE = 0.2  # in standard errors: long enough to span a simulator's roughness


def central_jacobian(residuals, x, steps, bounds):
    columns = []
    for step in np.diag(steps):
        above, below = np.clip(x + step, *bounds), np.clip(x - step, *bounds)
        columns.append((residuals(above) - residuals(below)) / (above - below).sum())
    return np.transpose(columns)


def fit(residuals, x, steps, bounds):
    """The sum of squares, the point and its standard errors."""
    found = least_squares(
        lambda z: residuals(np.clip(x + steps * z, *bounds)),
        np.zeros(len(x)),
        lambda z: central_jacobian(residuals, x + steps * z, steps, bounds) * steps,
        [(limit - x) / steps for limit in bounds],
        method="dogbox",
        x_scale="jac",
        ftol=1e-10,
        gtol=None,
        max_nfev=60,
    )
    variance = 2 * found.cost / (len(found.fun) - len(x))
    errors = steps * np.sqrt(variance * np.linalg.pinv(found.jac.T @ found.jac).diagonal())
    return 2 * found.cost, np.clip(x + steps * found.x, *bounds), errors


def reference(problem, truth):
    residuals = problem.accurate or problem.residuals
    bounds = problem.bounds.lb, problem.bounds.ub
    steps = 1e-3 * np.abs(problem.x0 - truth if truth is not None else problem.x0)
    starts = [problem.x0] if truth is None else [problem.x0, truth]
    fits = [fit(residuals, start, steps, bounds) for start in starts]
    rng = np.random.default_rng(0)
    for _ in range(RESTARTS):
        _, x, errors = min(fits, key=lambda each: each[0])
        start = np.clip(x + errors * rng.normal(size=len(x)), *bounds)
        # A fifth of each error with the others held, so that a probe stays in a narrow valley.
        slopes = np.linalg.norm(central_jacobian(residuals, x, steps, bounds), axis=0)
        at_best = residuals(x)
        held = np.sqrt(at_best @ at_best / (len(at_best) - len(x))) / slopes
        fits.append(fit(residuals, start, PROBE * held, bounds))
    print(problem.name, *(f"{each[0]:.9g}" for each in fits))
    best, x, errors = min(fits, key=lambda each: each[0])
    if np.any((x <= bounds[0]) | (x >= bounds[1])):  # error bars mean something else on a bound
        return {"best": best}
    errors = min(fits[len(starts) :], key=lambda each: each[0])[2]
    return {"best": best, "solution": x.tolist(), "stderr": errors.tolist()}


if __name__ == "__main__":
    modules = [each for each in vars(sys.modules[__package__]).values() if hasattr(each, "problem")]
    truths = {module.problem: getattr(module, "TRUTH", None) for module in modules}
    references = json.loads(REFERENCES.read_text())
    if unknown := set(sys.argv[1:]) - {problem.name for problem in problems}:
        sys.exit(f"found {min(unknown)}; expected {', '.join(each.name for each in problems)}")
    for problem in problems:
        if problem.name in sys.argv[1:] or not sys.argv[1:]:
            references[problem.name] = reference(problem, truths[problem])
            REFERENCES.write_text(json.dumps(references, indent=1) + "\n")
