"""Chooses the set `other`, finds every minimum with exact gradients, and prints references.json."""

import hashlib
import json
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_collect_info
from scipy.optimize import NonlinearConstraint, minimize

from remu_dist.bench.problems.cutest import source
from remu_dist.bench.problems.linear import by_kind, distance, excess, projected
from remu_dist.records import Array

HS = "6 19 26 27 29 34 39 43 46 56 64 65 71 72 74 77 80 83 93 100 104 106 111 113 114"
LINEAR_HS = "35 37 41 49 50 53 62 76 86 112 268"
NAMED = {
    "hs": [f"HS{number}" for number in HS.split()],
    "linear": ["AVGASA", "CVXQP1", "HONG", "ODFITS", *(f"HS{each}" for each in LINEAR_HS.split())],
}
OTHERS, MOST_PARAMETERS, MOST_CONSTRAINTS = 20, 10, 20
# Both are a hundredth of what a campaign asks for.
FEASIBLE, SAME_VALUE = 1e-7, 1e-6


def _slopes(name: str, x: Array) -> Array:
    return np.asarray(np.fmax(1, np.linalg.norm(source.further_jacobian(name, x), axis=1)))


def _is_feasible(name: str, x: Array) -> bool:
    _, bounds, linear, limits = source.statement(name)
    passed = excess(source.further(name, x), *limits) / _slopes(name, x) if limits else [0.0]
    return bool(np.max([distance(x, bounds, linear), *passed]) <= FEASIBLE)


def _descend(name: str, x: Array, method: str, **options: float) -> Array:
    _, bounds, linear, limits = source.statement(name)
    outputs, jacobian = partial(source.further, name), partial(source.further_jacobian, name)
    nonlinear = [NonlinearConstraint(outputs, *limits, jac=jacobian)] if limits else []
    try:
        found = minimize(
            partial(source.value, name),
            x,
            jac=source.loaded(name).grad,
            method=method,
            bounds=bounds,
            constraints=by_kind(linear) + nonlinear,
            options=options,
        )
    except ValueError:  # it met a NaN, which trust-constr may do outside the bounds
        return np.full(len(x), np.nan)
    return np.asarray(found.x)


def minima(name: str) -> list[Array]:
    """Where SLSQP and trust-constr end, if feasible, the lower first."""
    start = projected(*source.statement(name)[:3])
    # A barrier keeps trust-constr off its constraints, so SLSQP takes its last steps.
    starts = start, _descend(name, start, "trust-constr", maxiter=500)
    ends = (_descend(name, x, "SLSQP", ftol=1e-13, maxiter=500) for x in starts)
    return sorted(filter(partial(_is_feasible, name), ends), key=partial(source.value, name))


def reference(name: str, solution: Array) -> dict[str, Any]:
    scales = [float(f"{slope:.4g}") for slope in _slopes(name, solution)]
    return {"best": float(f"{source.value(name, solution):.10g}"), "limit_scales": scales}


def _candidates() -> list[str]:
    """Small, with an objective and a nonlinear constraint, in an order that nobody chose."""
    names = [
        row["problem_name"]
        for row in s2mpj_collect_info()
        if row["ptype"] == "n"
        and not row["isfeasibility"]
        and 2 <= row["dim"] <= MOST_PARAMETERS
        and row["mcon"] <= MOST_CONSTRAINTS
        and row["problem_name"] not in NAMED["hs"]
    ]
    return sorted(names, key=lambda name: hashlib.sha256(name.encode()).digest())


def _others() -> Iterator[tuple[str, Array]]:
    """Those with no fixed parameter whose minimum both methods find, and whose start is not it."""
    for name in _candidates():
        x0, bounds, linear, _ = source.statement(name)
        if bounds is not None and (bounds.lb == bounds.ub).any():
            continue
        ends = minima(name)
        values = [source.value(name, x) for x in ends]
        agreed = len(ends) == 2 and np.ptp(values) <= SAME_VALUE * max(1, abs(values[0]))
        if agreed and not np.allclose(ends[0], projected(x0, bounds, linear)):
            yield name, ends[0]
        else:
            print(f"{name} is left out: {values}", file=sys.stderr)


def main() -> None:
    warnings.simplefilter("ignore")
    found = {
        f"{group}/{name}": reference(name, minima(name)[0])
        for group, names in NAMED.items()
        for name in names
    }
    for name, solution in sorted(islice(_others(), OTHERS)):
        found[f"other/{name}"] = reference(name, solution)
    lines = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in found.items())
    print("{", ",\n".join(lines), "}", sep="\n")


if __name__ == "__main__":
    main()
