"""From linear constraints to a search space: each equality makes one parameter follow the others.

Here z is the full parameter vector as it is searched, with logarithms for some.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.errors import InputError
from remu_dist.records import Array
from remu_dist.solver.problem.linear.constraints import LinearConstraints
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.linear.programming import chebyshev_centre, least_squares_within

CANCELLED = 1e-12  # of the terms that made it: what is left of a coefficient is only rounding
NO_ROOM = 1e-10  # of the parameters' sizes: inequalities that leave less amount to equalities
LEAST_TERM = 1e-2  # of a constraint's terms: a linear program ignores those that are far smaller
UNBOUNDED_FIRST = 10.0  # a parameter with no bounds brings no inequalities when it follows


class Parameters(NamedTuple):
    """As they are searched."""

    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    log: NDArray[np.bool_]


class Reduction(NamedTuple):
    """z = offset + slopes · p, for the points p of a polytope."""

    free: NDArray[np.bool_]  # the parameters that are p's coordinates
    offset: Array
    slopes: Array
    polytope: Polytope
    sizes: Array  # of p's coordinates, such that each is felt in the constraints
    interior: Array  # a point with room round it

    @property
    def is_involved(self) -> NDArray[np.bool_]:
        """The coordinates of p that are in some constraint."""
        return np.asarray(np.vstack([self.polytope.rows, self.slopes[~self.free]]).any(axis=0))

    def inside(self, point: Array) -> Array:
        """Itself, or one nearby. If a corner is too sharp to project into, one further in."""
        if self.polytope.contains(point := self.polytope.nearest(point, self.sizes)):
            return point
        move = point - self.interior
        return self.interior + min(1.0, float(self.polytope.reach(self.interior, move))) * move

    def nearest_to(self, z: Array) -> Array:
        """The point whose z is nearest to that."""
        if not len(own := z[self.free]):
            return own
        basis, root = np.linalg.qr(self.slopes)
        found = least_squares_within(root, (z - self.offset) @ basis, *self.polytope.faces)
        point = self.inside(own if found is None else found[0])
        # What is left of a parameter that has been moved to zero would pass for its size.
        return self.inside(np.where(np.abs(point) < NO_ROOM * np.abs(point - own), 0.0, point))


class _Row(NamedTuple):
    """coefficients · z ≤ limit, or equal to it. The last coefficient is minus the limit."""

    coefficients: Array
    terms: Array  # the sizes of what has been added into each, to tell when it has cancelled
    names: frozenset[str]  # of the constraints that it comes from
    is_equality: bool

    def without(self, pivot: int, equality: _Row) -> _Row:
        if not (share := self.coefficients[pivot] / equality.coefficients[pivot]):
            return self
        coefficients = self.coefficients - share * equality.coefficients
        terms = self.terms + abs(share) * equality.terms
        coefficients[np.abs(coefficients) <= CANCELLED * terms] = 0
        return _Row(coefficients, terms, self.names | equality.names, self.is_equality)


def reduced(constraints: LinearConstraints, parameters: Parameters) -> Reduction:
    """Raises `InputError` for constraints that no point satisfies."""
    free, sizes = parameters.lower < parameters.upper, _sizes(parameters, constraints)
    preference = sizes * np.where(np.isinf(parameters[2:4]).all(axis=0), UNBOUNDED_FIRST, 1)
    rows = [*_fixings(parameters), *_searched(constraints, parameters), *_bounds(parameters)]
    solved: dict[int, _Row] = {}
    while True:
        rows = [row for row in rows if _has_parameters(row)]
        if (at := next((i for i, row in enumerate(rows) if row.is_equality), None)) is not None:
            equality = rows.pop(at)
            pivot = int(np.abs(equality.coefficients[:-1] * preference).argmax())
            rows = [row.without(pivot, equality) for row in rows]
            solved = {key: row.without(pivot, equality) for key, row in solved.items()}
            solved[pivot], free[pivot] = equality, False
            continue
        centre, at = _interior(rows, parameters.start, sizes)
        if at is None:
            return Reduction(
                free, *_assembled(free, solved, rows, parameters), sizes[free], centre[free]
            )
        rows[at] = rows[at]._replace(is_equality=True)


@np.errstate(all="ignore")
def _sizes(parameters: Parameters, constraints: LinearConstraints) -> Array:
    """A start that is near zero says little, so each must at least be felt in some constraint."""
    _, start, lower, upper, log = parameters
    sizes = np.where(log | (np.abs(start) < 1e-100), 1.0, np.abs(start))
    terms = np.abs(constraints.matrix) @ sizes
    felt = np.fmin.reduce(LEAST_TERM * terms[:, None] / np.abs(constraints.matrix))
    sizes = np.fmin(np.where(log | ~(felt < np.inf), sizes, np.fmax(sizes, felt)), upper - lower)
    return np.where(sizes > 0, sizes, 1.0)


def _row(coefficients: Array, limit: float, name: str, is_equality: bool = False) -> _Row:
    whole = np.append(coefficients, -limit)
    return _Row(whole, np.abs(whole), frozenset([name]), is_equality)


def _sides(coefficients: Array, lower: float, upper: float, name: str) -> list[_Row]:
    if lower == upper:
        return [_row(coefficients, upper, name, is_equality=True)]
    sides = (coefficients, upper), (-coefficients, -lower)
    return [_row(row, limit, name) for row, limit in sides if limit < np.inf]


def _fixings(parameters: Parameters) -> list[_Row]:
    return [row for row in _all_bounds(parameters) if row.is_equality]


def _bounds(parameters: Parameters) -> list[_Row]:
    return [row for row in _all_bounds(parameters) if not row.is_equality]


def _all_bounds(parameters: Parameters) -> Iterable[_Row]:
    names, _, lower, upper, _ = parameters
    for axis, name, *sides in zip(np.eye(len(names)), names, lower, upper, strict=True):
        yield from _sides(axis, sides[0], sides[1], f"the bounds of {name}")


def _searched(constraints: LinearConstraints, parameters: Parameters) -> Iterable[_Row]:
    is_fixed, log = parameters.lower == parameters.upper, parameters.log
    for name, row, lower, upper in zip(*constraints, strict=True):
        known = row[log & is_fixed] @ np.exp(parameters.start[log & is_fixed])
        row = np.where(log & is_fixed, 0, row)
        if not row[log].any():
            yield from _sides(row, lower - known, upper - known, name)
            continue
        known += row[is_fixed] @ parameters.start[is_fixed]
        for side in _sides(np.where(is_fixed, 0, row), lower - known, upper - known, name):
            yield _in_logarithms(side, parameters)


def _in_logarithms(row: _Row, parameters: Parameters) -> _Row:
    """Only a comparison of two terms, of which one may be a constant, is linear there too."""
    (name,), coefficients, log = row.names, row.coefficients, np.append(parameters.log, True)
    is_used, signs = coefficients != 0, np.sign(coefficients)
    if log[is_used].all() and abs(signs.sum()) == is_used.sum():  # it always holds, or never
        sign = signs[is_used][0]
        return _row(0 * signs[:-1], -sign, name, row.is_equality)
    if log[is_used].all() and is_used.sum() == 2:
        limit = -float(signs[is_used] @ np.log(np.abs(coefficients[is_used])))
        return _row(signs[:-1], limit, name, row.is_equality)
    logged = ", ".join(compress(parameters.names, is_used & log))
    raise InputError(
        f"{name}: it is not linear on the log scale of {logged}. There a constraint can only "
        "compare a parameter with a number, or with a multiple of another that is on a log scale. "
        f"Turn log off for {logged}; each parameter's scale is learnt all the same."
    )


def _has_parameters(row: _Row) -> bool:
    if row.coefficients[:-1].any():
        return True
    if row.coefficients[-1] > 0 or (row.is_equality and row.coefficients[-1]):
        raise _contradiction([row])
    return False


def _interior(rows: list[_Row], start: Array, sizes: Array) -> tuple[Array, int | None]:
    """A point inside, and the place of any inequality that the others leave no room beside."""
    if not rows:
        return start, None
    table = np.array([row.coefficients for row in rows])
    slack = -table @ np.append(start, 1)
    offset, radius, multipliers = chebyshev_centre(table[:, :-1] * sizes, slack)
    if radius < -NO_ROOM:
        raise _contradiction(list(compress(rows, multipliers > 1e-9)))
    return start + sizes * offset, int(multipliers.argmax()) if radius < NO_ROOM else None


def _contradiction(rows: Sequence[_Row]) -> InputError:
    names = sorted(frozenset[str]().union(*(row.names for row in rows)))
    together = " together" * (len(names) > 1)
    return InputError(f"constraints: no point satisfies {' and '.join(names)}{together}")


def _assembled(
    free: NDArray[np.bool_], solved: dict[int, _Row], rows: list[_Row], parameters: Parameters
) -> tuple[Array, Array, Polytope]:
    count, columns = len(free), np.append(free, True)
    mapping = np.eye(count, count + 1)[:, columns]
    for pivot, row in solved.items():
        mapping[pivot] = -row.coefficients[columns] / row.coefficients[pivot]
    own_bounds = {frozenset([f"the bounds of {name}"]) for name in parameters.names}
    table = np.reshape(
        [row.coefficients[columns] for row in rows if row.names not in own_bounds],
        (-1, columns.sum()),
    )
    box = parameters.lower[free], parameters.upper[free]
    return mapping[:, -1], mapping[:, :-1], Polytope(*box, table[:, :-1].copy(), -table[:, -1])
