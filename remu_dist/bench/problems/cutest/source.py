"""One problem as optiprofiler gives it, in the terms of a campaign."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from remu_dist.bench.problems.linear import stacked
from remu_dist.records import Array


class Statement(NamedTuple):
    """All but the functions. The further outputs are the inequalities, then the equalities."""

    x0: Array
    bounds: Bounds | None
    constraints: LinearConstraint | None
    limits: tuple[Array, Array] | None


@cache
def loaded(name: str) -> Any:
    """Each process loads its own, so that only the name travels to a worker."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(name)


def statement(name: str) -> Statement:
    source = loaded(name)
    rows = [
        LinearConstraint(source.aub, ub=source.bub),
        LinearConstraint(source.aeq, source.beq, source.beq),
    ]
    lower = np.repeat([-np.inf, 0], [source.m_nonlinear_ub, source.m_nonlinear_eq])
    return Statement(
        source.x0,
        Bounds(source.xl, source.xu) if np.isfinite([source.xl, source.xu]).any() else None,
        stacked(rows, source.n),
        (lower, np.zeros(len(lower))) if len(lower) else None,
    )


@np.errstate(all="ignore")
def value(name: str, x: Array) -> float:
    return float(loaded(name).fun(x))


@np.errstate(all="ignore")
def further(name: str, x: Array) -> Array:
    return np.concatenate([loaded(name).cub(x), loaded(name).ceq(x)])


def further_jacobian(name: str, x: Array) -> Array:
    return np.vstack([loaded(name).jcub(x), loaded(name).jceq(x)])


def pair(name: str, x: Array) -> tuple[float, Array]:
    return value(name, x), further(name, x)
