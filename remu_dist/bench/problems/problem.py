"""One test problem."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from remu_dist.errors import InputError, mistake
from remu_dist.records import Array
from remu_dist.solver.problem.space import Space


@dataclass(frozen=True, eq=False)
class Problem:
    """Give `residuals(x)`, or for a scalar problem `value(x)`.

    `best` is the least known value. Without it, the least that any run finds is used.
    `bounds` is `scipy.optimize.Bounds` or (lower, upper).
    """

    name: str
    x0: Array
    _: KW_ONLY
    residuals: Callable[[Array], Any] | None = None
    value: Callable[[Array], float] | None = None
    best: float | None = None
    bounds: Any = None
    _nonnegative: bool = False  # the `nondiff` form takes it at max(x, 0)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise mistake("name", self.name, "some text")
        if callable(self.residuals) == callable(self.value):
            raise InputError(f"{self.name}: expected a function as one of residuals and value")
        if self.best is not None and not (isinstance(self.best, Real) and np.isfinite(self.best)):
            raise mistake("best", self.best, "a finite number, or None")
        space = Space.checked(self.x0, self.bounds, None, None, as_pairs=False)
        if not space.free.all():
            raise mistake("bounds", self.bounds, "lower < upper; leave fixed parameters out")
        object.__setattr__(self, "x0", space.start)
        if self.bounds is not None:
            object.__setattr__(self, "bounds", Bounds(space.lower, space.upper))
