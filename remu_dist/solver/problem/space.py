"""The parameters, and the map between the user's coordinates and the solver's."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from remu_dist import checks
from remu_dist.errors import mistake
from remu_dist.records import Array
from remu_dist.solver.problem import limits
from remu_dist.solver.problem.linear.constraints import LinearConstraints
from remu_dist.solver.problem.linear.polytope import ROUNDING, Polytope
from remu_dist.solver.problem.linear.reduction import Parameters, Reduction, reduced

WIDEST_BOX = 1e9  # times the start: bounds such as ±1e300 are written to mean "none"
LEAST_SIZE = 1e-3  # of the start: a parameter that nears zero must keep some size


@dataclass(frozen=True, eq=False)
class Space:
    """The fields are the user's. A *point* has the free parameters only, logged if asked.

    A parameter is not free if its bounds fix it, or if an equality makes it follow the others.
    """

    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    log: NDArray[np.bool_]
    constraints: LinearConstraints
    reduction: Reduction | None = None  # if there are constraints
    note_on_start: str | None = None  # if they have moved it

    @classmethod
    def checked(
        cls, x0: Any, bounds: Any, names: Any, log: Any, as_pairs: bool, constraints: Any = None
    ) -> Space:
        allowed = "a flat list of one or more finite numbers"
        start = np.atleast_1d(checks.numbers("x0", x0, allowed))
        if start.ndim != 1 or not start.size or not np.isfinite(start).all():
            raise mistake("x0", x0, allowed)
        count = len(start)
        logged = checks.one_each("log", False if log is None else log, count)
        if not np.isin(logged, (0, 1)).all():
            raise mistake("log", log, "True or False, for all parameters or for each")
        lower, upper = _bounds(bounds, count, as_pairs)
        linear = LinearConstraints.checked(constraints, count)
        space = cls(_names(names, count), start, lower, upper, logged.astype(bool), linear)
        columns = (start.tolist(), lower.tolist(), upper.tolist(), space.log.tolist())
        for name, *parameter in zip(space.names, *columns, strict=True):
            check_range(f"x0 (start of {name})", f"bounds of {name}", *parameter)
        return space.constrained() if linear.names else space

    def constrained(self) -> Space:
        """With the reduction by its constraints, and a start that is inside them."""
        limits.check_parameters(self.dimension, may_sweep=False)
        reduction, start, note = self._reduction_at(self.start), self.start, None
        if self.constraints.excess(start, self._least_sizes).max() > 10 * ROUNDING:
            nearest = reduction.nearest_to(self.searched(start))
            start = replace(self, reduction=reduction).completed(nearest)
            # Again, as it will be when it is read from a store.
            reduction, note = self._reduction_at(start), self._note_on(start)
        return replace(self, start=start, reduction=reduction, note_on_start=note)

    def _reduction_at(self, start: Array) -> Reduction:
        start, lower, upper = map(self.searched, (start, self.lower, self.upper))
        return reduced(self.constraints, Parameters(self.names, start, lower, upper, self.log))

    def _note_on(self, start: Array) -> str | None:
        broken = self.constraints.broken_by(self.start, self._least_sizes)
        moved = compress(zip(self.names, start, strict=True), start != self.start)
        note = (
            f"The start breaks {', '.join(compress(self.constraints.names, broken))}, so it was "
            f"moved to the nearest point inside: {', '.join(f'{n} = {v:.6g}' for n, v in moved)}."
        )
        return note if broken.any() else None

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        return self.reduction.free if self.reduction else self.lower < self.upper

    @property
    def varies(self) -> NDArray[np.bool_]:
        """The free parameters, and those that follow them."""
        return np.asarray(self.reduction.slopes.any(axis=1)) if self.reduction else self.free

    @cached_property
    def polytope(self) -> Polytope:
        """The points that may be evaluated."""
        return self.reduction.polytope if self.reduction else Polytope.box(*self.box)

    @cached_property
    def slopes(self) -> Array:
        """Of each parameter as it is searched, by each coordinate of a point."""
        return self.reduction.slopes if self.reduction else np.eye(len(self.free))[:, self.free]

    @cached_property
    def _least_sizes(self) -> Array:
        return LEAST_SIZE * np.where(self.start, np.abs(self.start), 1.0)

    @cached_property
    def dimension(self) -> int:
        return int(self.free.sum())

    @property
    def quadratic_terms(self) -> int:
        """How many points determine a quadratic."""
        return (self.dimension + 1) * (self.dimension + 2) // 2

    @cached_property
    def logged(self) -> NDArray[np.bool_]:
        """Which coordinates of a point are logarithms."""
        return self.log[self.free]

    @cached_property
    def any_logged(self) -> bool:
        return bool(self.logged.any())

    @cached_property
    def origin(self) -> Array:
        return self.to_point(self.start)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        return self.to_point(self.lower), self.to_point(self.upper)

    @cached_property
    def width(self) -> Array:
        with np.errstate(over="ignore"):
            return self.box[1] - self.box[0]

    @cached_property
    def is_bounded(self) -> bool:
        """Whether any coordinate of a point has a bound."""
        return bool(np.isfinite(self.box).any())

    @cached_property
    def start_size(self) -> Array:
        """About |x0|, or 1 where that says nothing: at zero, and on a log scale."""
        sizes = self.constraints.sizes_at(self.start)[self.free]
        return np.where(self.logged | (sizes < 1e-100), 1.0, sizes)

    @property
    def is_boxed(self) -> NDArray[np.bool_]:
        """Which coordinates have two real bounds."""
        return self.width / WIDEST_BOX <= np.maximum(self.start_size, 1)

    def contains(self, x: Array) -> bool:
        within = (self.lower <= x) & (x <= self.upper) & np.isfinite(x)
        if not (within.all() and (x[self.log] > 0).all()):
            return False
        return not (self.reduction and self.constraints.broken_by(x, self._least_sizes).any())

    @np.errstate(divide="ignore")
    def searched(self, x: Array) -> Array:
        """Every parameter, logged if asked."""
        return np.where(self.log, np.log(np.maximum(x, 0)), x)

    def to_point(self, x: Array) -> Array:
        """Of one vector, or of each row."""
        point = x[..., self.free]
        if self.any_logged:
            with np.errstate(divide="ignore"):
                point[..., self.logged] = np.log(np.maximum(point[..., self.logged], 0))
        return point

    def coordinate(self, x: Array, axis: int) -> float:
        """One entry of `to_point`."""
        value = x[self._places[axis]]
        return float(np.log(value) if self.logged[axis] else value)

    def moved(self, x: Array, axis: int, coordinate: float) -> Array:
        """A copy with that entry of its point changed, and every other bit as it was."""
        x, at = x.copy(), self._places[axis]
        value = np.exp(min(max(coordinate, -708), 709)) if self.logged[axis] else coordinate
        x[at] = min(max(value, self.lower[at]), self.upper[at])
        return x

    @cached_property
    def _places(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.free)

    def to_user(self, point: Array) -> Array:
        """Never outside the constraints; exactly on a bound or the start where the point is."""
        if self.reduction is None:
            return self._with_free(point)
        point = self.reduction.inside(point)
        return self.start.copy() if (point == self.origin).all() else self.completed(point)

    def completed(self, point: Array) -> Array:
        """With the parameters that follow from the point's."""
        assert self.reduction is not None
        offset, slopes = self.reduction.offset, self.reduction.slopes
        z, rounding = offset + slopes @ point, np.abs(offset) + np.abs(slopes) @ np.abs(point)
        x = np.where(self.log, np.exp(z.clip(-708, 709)), z)
        for bound in (self.lower, self.upper):
            x = np.where(np.abs(z - self.searched(bound)) <= 2 * ROUNDING * rounding, bound, x)
        return np.where(self.free, self._with_free(point), x.clip(self.lower, self.upper))

    def _with_free(self, point: Array) -> Array:
        x = self.start.copy()
        if not self.any_logged:  # the usual case, and several times as fast
            x[self.free] = np.minimum(np.maximum(point, self.box[0]), self.box[1])
            return x
        values = point.copy()
        values[self.logged] = np.exp(np.clip(point[self.logged], -708, 709))
        lower, upper = self.lower[self.free], self.upper[self.free]
        values = np.where(point == self.origin, self.start[self.free], values)
        values = np.where(point <= self.box[0], lower, values)
        values = np.where(point >= self.box[1], upper, values)
        x[self.free] = np.clip(values, lower, upper)
        return x


def check_range(
    start_key: str, bounds_key: str, start: float, lower: float, upper: float, log: bool
) -> None:
    if not lower <= upper:
        raise mistake(bounds_key, (lower, upper), "lower <= upper")
    if log and -np.inf < lower <= 0:
        raise mistake(bounds_key, (lower, upper), "lower above 0 on a log scale")
    if not lower <= start <= upper:
        raise mistake(start_key, start, f"a value within the bounds [{lower}, {upper}]")
    if log and start <= 0:
        raise mistake(start_key, start, "a value above 0 on a log scale")


def _names(names: Any, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x{index}" for index in range(count))
    listed = list(names) if np.iterable(names) and not isinstance(names, str) else []
    if not all(isinstance(name, str) and name for name in listed) or not (
        len(listed) == len(set(listed)) == count
    ):
        raise mistake("names", names, f"{count} different names, one for each parameter")
    return tuple(map(str, listed))


def _bounds(bounds: Any, count: int, as_pairs: bool) -> tuple[Array, Array]:
    """Read `Bounds`, or else a (lower, upper) pair for each parameter or (lowers, uppers)."""
    if bounds is None:
        lower, upper = None, None
    elif isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    elif not as_pairs:
        if not _has_length(bounds, 2):
            raise mistake("bounds", bounds, "(lower, upper), or scipy.optimize.Bounds")
        lower, upper = bounds
    else:
        one_each = _has_length(bounds, count) or _has_length(bounds, 1)
        if not one_each or not all(_has_length(pair, 2) for pair in bounds):
            allowed = f"{count} (lower, upper) pairs, or scipy.optimize.Bounds"
            raise mistake("bounds", bounds, allowed)
        lower, upper = zip(*bounds, strict=True)
    return (
        checks.one_each("bounds (lower)", checks.none_as(lower, -np.inf), count),
        checks.one_each("bounds (upper)", checks.none_as(upper, np.inf), count),
    )


def _has_length(candidate: Any, length: int) -> bool:
    return isinstance(candidate, Sized) and np.iterable(candidate) and len(candidate) == length
