"""SciPy's three forms of constraint, as linear constraints and limits on further outputs."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from remu_dist import checks
from remu_dist.errors import InputError, mistake
from remu_dist.records import Array
from remu_dist.simulation.evaluate import SimulationError, as_outputs, describe
from remu_dist.simulation.functions import set_up

FORMS = "a LinearConstraint, a NonlinearConstraint, or a dict with 'type' and 'fun'"


class Nonlinear(NamedTuple):
    name: str
    function: Callable[..., object]
    args: tuple[Any, ...]
    lower: Array
    upper: Array

    def __call__(self, x: Array) -> Array:
        return as_outputs(self.function(x.copy(), *self.args))


def sorted_out(found: Any) -> tuple[dict[str, LinearConstraint], list[Nonlinear]]:
    """Each is named by its place in the user's list."""
    is_several = np.iterable(found) and not isinstance(found, Mapping | str)
    linear, nonlinear = {}, []
    for at, each in enumerate(found if is_several else [found] if found else []):
        name = f"constraints[{at}]"
        if isinstance(each, LinearConstraint):
            linear[name] = each
        else:
            nonlinear.append(_nonlinear(name, each))
    return linear, nonlinear


def _nonlinear(name: str, given: object) -> Nonlinear:
    if isinstance(given, NonlinearConstraint):
        function, args, sides = given.fun, (), (given.lb, given.ub)
        if np.any(given.keep_feasible):
            message = f"remu-dist ignores keep_feasible: trial points may break {name}."
            warnings.warn(message, RuntimeWarning, stacklevel=5)
    elif isinstance(given, Mapping):
        if (kind := str(given.get("type")).lower()) not in {"eq", "ineq"}:
            raise mistake(f"{name}['type']", given.get("type"), "'eq' or 'ineq'")
        function, args = given.get("fun"), given.get("args", ())
        sides = 0, 0 if kind == "eq" else np.inf
    else:
        raise mistake(name, given, FORMS)
    if not callable(function):
        raise mistake(f"{name} (fun)", function, "a function")
    if not np.iterable(args):
        raise mistake(f"{name}['args']", args, "a tuple")
    try:
        lower, upper = np.broadcast_arrays(*(checks.numbers(name, s, "").ravel() for s in sides))
    except ValueError:
        raise mistake(f"{name} (lb, ub)", sides, "numbers, or two lists of one length") from None
    if not (lower <= upper).all():
        raise mistake(f"{name} (lb, ub)", sides, "lb <= ub")
    return Nonlinear(name, function, tuple(args), lower, upper)


@dataclass
class Together:
    """The objective and then each nonlinear constraint, in one evaluation.

    Single limits do not say how many values a constraint has. Such a one is therefore called at
    the start beforehand, and the first evaluation takes those values.
    """

    objective: Callable[[Array], object]
    constraints: list[Nonlinear]
    start: Array

    def __post_init__(self) -> None:
        unsized = (each for each in self.constraints if len(each.lower) == 1)
        self._at_start = {each.name: self._first_values(each) for each in unsized}
        self._sizes = [len(self._at_start.get(e.name, e.lower)) for e in self.constraints]

    def _first_values(self, constraint: Nonlinear) -> Array:
        try:
            return constraint(self.start)
        except Exception as failure:
            raise InputError(
                f"{constraint.name} failed at the start, where it is called to count its values: "
                f"{failure if isinstance(failure, SimulationError) else describe(failure)}"
            ) from failure

    def limits(self) -> Iterator[tuple[str, tuple[float, float]]]:
        for each, size in zip(self.constraints, self._sizes, strict=True):
            sides = (np.broadcast_to(side, size).tolist() for side in (each.lower, each.upper))
            for at, pair in enumerate(zip(*sides, strict=True)):
                yield each.name if size == 1 else f"{each.name}[{at}]", pair

    def set_up(self) -> None:
        set_up(self.objective)

    def __call__(self, x: Array) -> tuple[object, Array]:
        known = self._at_start if np.array_equal(x, self.start) else {}
        value, parts = self.objective(x.copy()), []
        for each, size in zip(self.constraints, self._sizes, strict=True):
            parts.append(part := known.pop(each.name) if each.name in known else each(x))
            if len(part) != size:
                raise SimulationError(f"{each.name} returned {len(part)} values; expected {size}")
        return value, np.concatenate(parts)
