"""Small linear and quadratic programs over rows · y ≤ limits."""

import numpy as np

from remu_dist.records import Array

LEEWAY = 1e-11  # of a projection's length: without it, rounding makes a sharp corner look empty
LEAST_ANGLE = 1e-5  # the sine of an angle: two constraints at a smaller one are taken for the same


def least_distance(rows: Array, limits: Array) -> tuple[Array, Array] | None:
    """The shortest y with rows · y ≤ limits, and the multipliers for ½|y|². None if there is none.

    This is Lawson and Hanson's reduction to non-negative least squares.
    """
    from scipy.optimize import nnls  # workers import this module, and need no SciPy

    norms = np.linalg.norm(rows, axis=1).clip(min=1e-150)
    with np.errstate(over="ignore"):
        distances = limits / norms
        if not (unit := -distances.min(initial=0)):
            return np.zeros(rows.shape[1]), np.zeros(len(rows))
        system = np.vstack([rows.T / norms, (distances / unit).clip(max=1e100) + LEEWAY])
    if not np.isfinite(system).all():
        return None
    sizes, target = np.linalg.norm(system, axis=0), -np.eye(len(system))[-1]
    try:
        weights = nnls(system / sizes, target, maxiter=30 * len(rows))[0] / sizes
    except RuntimeError:
        return None
    residual = system @ weights - target
    if not residual[-1] > 1e-14:
        return None
    return -unit * residual[:-1] / residual[-1], unit * weights / residual[-1] / norms


def least_squares_within(
    root: Array, target: Array, rows: Array, limits: Array
) -> tuple[Array, Array] | None:
    """The y with rows · y ≤ limits and the least |root · y − target|², and its multipliers."""
    inverse = np.linalg.inv(root)
    found = least_distance(rows @ inverse, limits - rows @ inverse @ target)
    return found and (inverse @ (found[0] + target), 2 * found[1])


def chebyshev_centre(rows: Array, limits: Array) -> tuple[Array, float, Array]:
    """The largest ball inside: its centre, its radius up to 1, and the faces' multipliers.

    The radius is negative if the inequalities contradict each other.
    """
    from scipy.optimize import linprog

    norms, count = np.linalg.norm(rows, axis=1), rows.shape[1]
    found = linprog(
        -np.eye(count + 1)[-1],
        np.c_[rows / norms[:, None], np.ones(len(rows))],
        (limits / norms).clip(max=1e15),
        bounds=[(None, None)] * count + [(None, 1)],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if found.x is None:
        return np.zeros(count), 1.0, np.zeros(len(rows))
    return found.x[:-1], float(found.x[-1]), -found.ineqlin.marginals


def independent_rows(rows: Array, angles: Array | float = LEAST_ANGLE) -> list[int]:
    """The places of those that are at more than those `angles` to all earlier ones together."""
    basis, chosen = np.empty((0, rows.shape[1])), list[int]()
    for place, (row, angle) in enumerate(
        zip(rows, np.broadcast_to(angles, len(rows)), strict=True)
    ):
        rest = row - basis @ row @ basis
        if (length := np.linalg.norm(rest)) > angle * np.linalg.norm(row):
            basis, chosen = np.vstack([basis, rest / length]), [*chosen, place]
    return chosen
