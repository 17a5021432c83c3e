"""Telling a true local minimum from a place where a solver merely stopped. It is SciPy's work."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, least_squares, minimize

from remu_dist.bench.problems.problem import Problem, accurate_outputs, has_squares
from remu_dist.bench.solvers.peers import finite
from remu_dist.records import Array

STEPS = 1e-7, 1e-3  # of a parameter's size: one for exact outputs, and one that spans roughness
TOLERANCE = 1e-14
ITERATIONS = 200  # per parameter


class _Lowered(BaseException):
    """Ends the polish, through any handler of SciPy's."""


def can_be_lowered(problem: Problem, x: Array, bounds: Bounds, goal: float) -> bool:
    """Whether a local search from `x`, on the accurate function, gets below `goal`."""
    squares = has_squares(problem)

    def outputs(point: Array) -> Array:
        found: Array = finite(accurate_outputs(problem, np.clip(point, bounds.lb, bounds.ub)))
        if (found @ found if squares else found[0]) < goal:
            raise _Lowered
        return found

    # One search that finds a way down proves the claim false, so each guess of the sizes is tried.
    own = np.where(x == 0, np.where(problem.x0 == 0, 1, np.abs(problem.x0)), np.abs(x))
    guesses = [own, np.maximum(own, 1) if problem.stderr is None else problem.stderr]
    search = _levenberg_marquardt if squares else _nelder_mead
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            for size in guesses:
                for step in STEPS:
                    with suppress(np.linalg.LinAlgError):  # from outputs that overflow
                        search(outputs, x, size * step, bounds)
    except _Lowered:
        return True
    return False


def _levenberg_marquardt(
    outputs: Callable[[Array], Array], x: Array, steps: Array, bounds: Bounds
) -> None:
    """In Moré's trust-region form, which is SciPy's TRF away from the bounds."""
    # Scaling by the Jacobian stalls where a column vanishes at the minimum; the sizes do not.
    for scale in ("jac", steps):
        x = least_squares(
            outputs,
            x,
            lambda point: _slopes(outputs, point, steps, bounds),
            bounds,
            x_scale=scale,
            ftol=TOLERANCE,
            xtol=None,  # it is relative to ‖x‖, which one large parameter would decide
            gtol=TOLERANCE**2,
            max_nfev=ITERATIONS * len(x),
        ).x


def _nelder_mead(outputs: Callable[[Array], Array], x: Array, steps: Array, bounds: Bounds) -> None:
    """From a small simplex, so that it stays in its basin."""
    inward = np.where(x + steps > bounds.ub, -steps, steps)
    options = {
        "initial_simplex": np.vstack([x, x + np.diag(inward)]),
        "adaptive": True,
        "xatol": 1e-3 * steps.min(),
        "maxfev": ITERATIONS * len(x) * (len(x) + 1),
    }
    minimize(lambda point: outputs(point)[0], x, method="Nelder-Mead", options=options)


def _slopes(outputs: Callable[[Array], Array], x: Array, steps: Array, bounds: Bounds) -> Array:
    columns = []
    for step in np.diag(np.maximum(steps, 16 * np.spacing(np.abs(x)))):
        above, below = np.minimum(x + step, bounds.ub), np.maximum(x - step, bounds.lb)
        columns.append((outputs(above) - outputs(below)) / (above - below).sum())
    return np.transpose(columns)
