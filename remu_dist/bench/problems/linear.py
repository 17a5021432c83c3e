"""Bounds and linear constraints as a campaign judges them.

This shares no code with the solver's own handling of them, so that it can catch that out.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, minimize

from remu_dist.errors import InputError, mistake
from remu_dist.records import Array

BREACH = 1e-9  # relative: more than rounding can explain


def stacked(given: Any, count: int) -> LinearConstraint | None:
    """One dense constraint on `count` parameters, from one or a list. None if there are no rows."""
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, LinearConstraint) for each in listed):
        raise mistake("constraints", given, "SciPy's LinearConstraint, or a list of them")
    if any(each.A.shape[1] != count for each in listed):
        raise InputError(f"constraints: expected {count} columns, one for each parameter")
    if not sum(each.A.shape[0] for each in listed):
        return None
    rows = np.vstack([each.A.toarray() if sparse.issparse(each.A) else each.A for each in listed])
    lower, upper = np.hstack([(each.lb, each.ub) for each in listed])
    if not (np.isfinite(rows).all() and rows.any(axis=1).all() and (lower <= upper).all()):
        raise InputError("constraints: expected finite rows that are not zero, and lb <= ub")
    return LinearConstraint(rows.astype(float), lower, upper)


def by_kind(linear: LinearConstraint | None) -> list[LinearConstraint]:
    """The equalities apart from the inequalities, as SciPy's solvers prefer them."""
    if linear is None:
        return []
    kinds = linear.lb == linear.ub, linear.lb != linear.ub
    return [LinearConstraint(linear.A[k], linear.lb[k], linear.ub[k]) for k in kinds if k.any()]


def excess(values: Array, lower: Array, upper: Array) -> Array:
    """By how much each lies outside its limits. NaN gives NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.maximum(0, np.maximum(lower - values, values - upper)))


def distance(x: Array, bounds: Bounds | None, linear: LinearConstraint | None) -> float:
    """To the farthest bound or linear constraint that `x` breaks."""
    distances = [0.0] if bounds is None else list(excess(x, bounds.lb, bounds.ub))
    if linear is not None:
        lengths = np.linalg.norm(linear.A, axis=1)
        distances.extend(excess(linear.A @ x, linear.lb, linear.ub) / lengths)
    return float(np.max(distances))


def breach(x: Array, bounds: Bounds | None, linear: LinearConstraint | None) -> float:
    """The most by which `x` breaks one, relative to the size of its terms or to 1."""
    shares = [0.0] if bounds is None else list(excess(x, bounds.lb, bounds.ub) / np.fmax(1, abs(x)))
    if linear is not None:
        terms = np.fmax(1, abs(linear.A) @ abs(x))
        shares.extend(excess(linear.A @ x, linear.lb, linear.ub) / terms)
    return float(np.max(shares))


def projected(x: Array, bounds: Bounds | None, linear: LinearConstraint | None) -> Array:
    """The nearest point that breaks none of them."""
    box = bounds or Bounds()
    nearest = np.clip(x, box.lb, box.ub)
    if breach(nearest, bounds, linear) > BREACH:
        # SLSQP's first Hessian is this one's, so its first step is the answer.
        found = minimize(
            lambda y: ((y - x) @ (y - x) / 2, y - x),
            nearest,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=by_kind(linear),
            options={"ftol": 1e-14},
        )
        nearest = np.clip(found.x, box.lb, box.ub)
    if breach(nearest, bounds, linear) > BREACH:
        raise InputError("constraints: found no point that meets them all within the bounds")
    return np.asarray(nearest)
