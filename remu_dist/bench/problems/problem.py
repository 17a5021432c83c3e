"""One test problem."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from remu_dist import checks
from remu_dist.bench.problems import linear
from remu_dist.bench.problems.limits import FEASIBLE, checked_limits, unpaired
from remu_dist.errors import InputError, mistake
from remu_dist.records import Array
from remu_dist.solver.problem.space import Space


@dataclass(frozen=True, eq=False)
class Problem:
    """A test problem for a campaign. Give one of `residuals` and `value`.

    Parameters
    ----------
    name : str
        It must differ from those of the campaign's other problems.
    x0 : array_like
        The start.
    residuals : callable, optional
        ``residuals(x)`` returns a vector, whose sum of squares is the objective.
    value : callable, optional
        ``value(x)`` returns a number. Of `FORMS`, such a problem has only the smooth one.
    best : float, optional
        The least known value. By default, the least that any run finds.
    bounds : Bounds or (lowers, uppers), optional
        No parameter may be fixed by them.
    observed : array_like, optional
        The data, if the residuals are the model's output minus these. The forms that round then
        round that output. By default they round the residuals.
    accurate : callable, optional
        The same function without its numerical error, by which the whole bill judges an answer.
        By default the function itself.
    solution, stderr : array_like, optional
        The best point and its standard errors, by which the whole bill judges error bars. Give
        both or neither.
    constraints : LinearConstraint or list of them, optional
        On the parameters. `x0` becomes the nearest point within the bounds that meets them. With
        these or `limits`, a run is judged by its feasible points alone.
    limits : (lowers, uppers), optional
        On further outputs; equal ones make an equality. `residuals` or `value` then returns a
        pair, whose second part is those outputs.
    limit_scales : array_like, optional
        What each output's violation is divided by when a point is judged. By default 1.
    outer : callable, optional
        `value` then returns a vector, and the objective is ``outer(vector)``. Such a problem has
        only the smooth form.

    Examples
    --------
    >>> from remu_dist.bench import Problem
    >>> problem = Problem("sphere", [3, 4], residuals=lambda x: x - 1, best=0, bounds=(-5, 5))
    >>> print(problem.residuals(problem.x0), problem.bounds.ub)
    [2. 3.] [5. 5.]
    """

    name: str
    x0: Array
    _: KW_ONLY
    residuals: Callable[[Array], Any] | None = None
    value: Callable[[Array], Any] | None = None
    best: float | None = None
    bounds: Any = None
    observed: Any = None
    accurate: Callable[[Array], Any] | None = None
    solution: Any = None
    stderr: Any = None
    constraints: Any = None
    limits: Any = None
    limit_scales: Any = None
    outer: Callable[[Array], float] | None = None
    _nonnegative: bool = False  # the `nondiff` form takes it at max(x, 0)
    _squares: Callable[[Array], Any] | None = None  # accurate residuals, hidden behind `value`

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise mistake("name", self.name, "some text")
        if callable(self.residuals) == callable(self.value):
            raise InputError(f"{self.name}: expected a function as one of residuals and value")
        if self.best is not None and not (isinstance(self.best, Real) and np.isfinite(self.best)):
            raise mistake("best", self.best, "a finite number, or None")
        if self.outer is not None and not (callable(self.outer) and callable(self.value)):
            raise mistake("outer", self.outer, "a function of the vector that `value` returns")
        space = Space.checked(self.x0, self.bounds, None, None, as_pairs=False)
        if not space.free.all():
            raise mistake("bounds", self.bounds, "lower < upper; leave fixed parameters out")
        object.__setattr__(self, "x0", space.start)
        if self.bounds is not None:
            object.__setattr__(self, "bounds", Bounds(space.lower, space.upper))
        self._check_constraints()
        self._check_references()

    def _check_constraints(self) -> None:
        object.__setattr__(self, "constraints", linear.stacked(self.constraints, len(self.x0)))
        object.__setattr__(self, "x0", linear.projected(self.x0, self.bounds, self.constraints))
        if self.limits is not None:
            limits, scales = checked_limits(self.limits, self.limit_scales)
            object.__setattr__(self, "limits", limits)
            object.__setattr__(self, "limit_scales", scales)
        elif self.limit_scales is not None:
            raise InputError(f"{self.name}: limit_scales needs limits")

    def _check_references(self) -> None:
        if self.accurate is not None and not callable(self.accurate):
            raise mistake("accurate", self.accurate, "a function, or None")
        if (self.solution is None) != (self.stderr is None):
            raise InputError(f"{self.name}: expected both of solution and stderr, or neither")
        for key in ("observed", "solution", "stderr"):
            if (given := getattr(self, key)) is None:
                continue
            if self.residuals is None:
                raise InputError(f"{self.name}: {key} needs residuals, and it has only a value")
            values = checks.numbers(key, given, "finite numbers").ravel()
            if not np.isfinite(values).all():
                raise mistake(key, given, "finite numbers")
            if key != "observed" and len(values) != len(self.x0):
                raise mistake(key, given, f"{len(self.x0)} numbers, one for each parameter")
            if key == "stderr" and values.min() <= 0:
                raise mistake(key, given, "numbers above 0")
            object.__setattr__(self, key, values)


def as_scalar(problem: Problem) -> Problem:
    """With only its sum of squares to show."""
    if (residuals := problem.residuals) is None:
        return problem

    def value(x: Array) -> Any:
        first, further = simulated(problem, x)
        return (_sum_of_squares(first), further) if problem.limits else _sum_of_squares(first)

    return Problem(
        problem.name,
        problem.x0,
        value=value,
        best=problem.best,
        bounds=problem.bounds,
        constraints=problem.constraints,
        limits=problem.limits,
        limit_scales=problem.limit_scales,
        _squares=problem.accurate or residuals,
    )


def simulated(problem: Problem, x: Array) -> tuple[Any, Array]:
    """The residuals, value or vector; and the further outputs, which are empty without limits."""
    function = problem.residuals or problem.value
    assert function is not None
    if problem.limits is None:
        return function(x.copy()), np.empty(0)
    return unpaired(problem.name, function(x.copy()), len(problem.limit_scales))


def is_constrained(problem: Problem) -> bool:
    """By more than bounds."""
    return problem.constraints is not None or problem.limits is not None


def is_feasible(problem: Problem, x: Array, further: Array) -> bool:
    passed = (
        linear.excess(further, *problem.limits) / problem.limit_scales if problem.limits else []
    )
    violation = np.max([linear.distance(x, problem.bounds, problem.constraints), *passed])
    return bool(violation <= FEASIBLE)


def has_squares(problem: Problem) -> bool:
    return problem.residuals is not None or problem._squares is not None


def accurate_outputs(problem: Problem, x: Array) -> Array:
    """Its residuals if it `has_squares`, or else its value alone."""
    function = problem._squares or problem.accurate or problem.residuals or problem.value
    assert function is not None
    return np.asarray(function(x.copy()), dtype=float).ravel()


def accurate_value(problem: Problem, x: Array) -> float:
    outputs = accurate_outputs(problem, x)
    return _sum_of_squares(outputs) if has_squares(problem) else float(outputs[0])


@np.errstate(all="ignore")
def _sum_of_squares(residuals: Any) -> float:
    flat = np.asarray(residuals, dtype=float).ravel()
    return float(flat @ flat)
