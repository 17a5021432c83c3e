"""The `constraints` argument: linear, cheap and known, so no evaluated point breaks one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint

from remu_dist import checks
from remu_dist.errors import mistake
from remu_dist.records import Array

BROKEN = 1e-9  # of a constraint's terms: a point that is no further outside counts as inside
ALLOWED = (
    "a scipy.optimize.LinearConstraint, or a list of them, or a mapping by name. For a nonlinear "
    "one, return its value as a further output and give limits"
)


class LinearConstraints(NamedTuple):
    """lower ≤ matrix · x ≤ upper, in the user's units. Each row has a name."""

    names: tuple[str, ...]
    matrix: Array
    lower: Array
    upper: Array

    @classmethod
    def checked(cls, found: Any, count: int) -> LinearConstraints:
        """`count` is that of the parameters."""
        names: list[str] = []
        blocks = [np.empty((0, count + 2))]
        for name, each in _named(found):
            blocks.append(block := _rows_of(name, each, count))
            names += [name] if len(block) == 1 else [f"{name} row {i}" for i in range(len(block))]
        table = np.vstack(blocks)
        return cls(tuple(names), table[:, :-2].copy(), table[:, -2], table[:, -1])

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> dict[str, LinearConstraint]:
        """As `checked` takes them."""
        return {
            name: LinearConstraint(
                [row], -np.inf if lower is None else lower, np.inf if upper is None else upper
            )
            for name, (row, lower, upper) in stored.items()
        }

    def to_json(self) -> dict[str, Any]:
        sides = ([e if np.isfinite(e) else None for e in side.tolist()] for side in self[2:])
        rows = zip(self.matrix.tolist(), *sides, strict=True)
        return dict(zip(self.names, map(list, rows), strict=True))

    def excess(self, x: Array, least_sizes: Array) -> Array:
        """How far `x` is outside each, over the size of its terms. Negative where it is inside."""
        values, terms = self.matrix @ x, np.abs(self.matrix) @ np.maximum(np.abs(x), least_sizes)
        with np.errstate(over="ignore"):
            excess: Array = np.maximum(self.lower - values, values - self.upper)
            return np.asarray(excess / terms.clip(min=1e-300))

    @np.errstate(all="ignore")
    def sizes_at(self, x: Array) -> Array:
        """|x|, unless a parameter is lost among its constraints' terms, as after a projection.

        It is then as large as makes it count in them, but at most 1, which stands for any size.
        """
        terms, sizes = np.abs(self.matrix * x), np.abs(x)
        is_felt = (terms > BROKEN * terms.sum(axis=1, keepdims=True)).any(axis=0)
        totals = terms.sum(axis=1) + np.minimum(np.abs(self.lower), np.abs(self.upper))
        for at in np.flatnonzero(self.matrix.any(axis=0) & ~is_felt):
            implied = totals / np.abs(self.matrix[:, at])
            implied = implied[(implied > 0) & (implied < np.inf)]
            sizes[at] = min(np.median(implied), 1) if len(implied) else 1
        return sizes

    def broken_by(self, x: Array, least_sizes: Array) -> NDArray[np.bool_]:
        return self.excess(x, least_sizes) > BROKEN


def _named(found: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(found, Mapping):
        yield from ((str(name), each) for name, each in found.items())
    elif isinstance(found, list | tuple):
        yield from ((f"constraints[{at}]", each) for at, each in enumerate(found))
    elif found is not None:
        yield "constraints[0]", found


def _rows_of(name: str, constraint: Any, count: int) -> Array:
    """Each ends with its lower and its upper side."""
    if not isinstance(constraint, LinearConstraint):
        raise mistake("constraints", constraint, ALLOWED)
    allowed = f"a matrix of finite numbers, with a column for each of the {count} parameters"
    given = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    matrix = np.atleast_2d(checks.numbers(name, given, allowed))
    if matrix.shape[1:] != (count,) or not np.isfinite(matrix).all():
        raise mistake(name, matrix, allowed)
    sides = constraint.lb, constraint.ub
    lower, upper = (np.broadcast_to(np.asarray(side, float), len(matrix)) for side in sides)
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise mistake(name, (lower.tolist(), upper.tolist()), "lb <= ub, with room for a number")
    return np.column_stack([matrix, lower, upper])
