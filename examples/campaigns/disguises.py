"""The Moré–Wild problems in disguise, to show that a gain does not come from fitting that set."""

import zlib

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import ortho_group

from remu_dist.bench import Problem, more_wild


def moved(problem, rng):
    """Each parameter starts some 10% off."""
    x0 = problem.x0 + 0.1 * rng.normal(size=len(problem.x0)) * np.maximum(np.abs(problem.x0), 0.1)
    return {"x0": x0, "residuals": problem.residuals, "best": problem.best}


def rotated(problem, rng):
    return seen_through(ortho_group.rvs(len(problem.x0), random_state=rng), problem)


def scaled(problem, rng):
    """The parameters' units differ by factors of up to 100, and no solver is told."""
    return seen_through(np.diag(10 ** rng.uniform(-1, 1, len(problem.x0))), problem)


def seen_through(matrix, problem):
    return {
        "x0": np.linalg.solve(matrix, problem.x0),
        "residuals": lambda x: problem.residuals(matrix @ x),
        "best": problem.best,
    }


def bounded(problem, rng):
    """Half of the parameters meet a bound 80% of the way to the free minimum."""
    x0 = problem.x0
    travel = accurate_fit(problem, (-np.inf, np.inf)).x - x0
    farthest = np.argsort(-np.abs(travel))[: (len(x0) + 1) // 2]
    held = np.isin(np.arange(len(x0)), farthest) & (np.abs(travel) > 1e-6)
    lower = np.where(held & (travel < 0), x0 + 0.8 * travel, -np.inf)
    upper = np.where(held & (travel > 0), x0 + 0.8 * travel, np.inf)
    best = 2 * accurate_fit(problem, (lower, upper)).cost
    return {"x0": x0, "residuals": problem.residuals, "best": best, "bounds": (lower, upper)}


def accurate_fit(problem, bounds):
    tight = {"ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-12}
    with np.errstate(all="ignore"):
        return least_squares(problem.residuals, problem.x0, bounds=bounds, **tight)


def disguised(disguise, problem):
    name = f"{disguise.__name__}/{problem.name}"
    return Problem(name, **disguise(problem, np.random.default_rng(zlib.crc32(name.encode()))))


problems = [
    disguised(disguise, problem)
    for disguise in (moved, rotated, scaled, bounded)
    for problem in more_wild()
]
moved_only = [problem for problem in problems if problem.name.startswith("moved/")]
