"""`minimize`, `least_squares` and `load`."""

import inspect
import logging
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from remu_dist.errors import mistake, refuse_unknown
from remu_dist.records import Objective
from remu_dist.result.result import Result, result_of
from remu_dist.runtime.control import Progress
from remu_dist.runtime.display import progress_display
from remu_dist.runtime.launch import launch
from remu_dist.runtime.settings import Settings, SettingsKeywords
from remu_dist.runtime.watcher import Callback, Watcher
from remu_dist.simulation.functions import bound
from remu_dist.solver import checks
from remu_dist.solver.options import ProblemKeywords
from remu_dist.solver.problem import Problem
from remu_dist.store.definition import Definition
from remu_dist.store.reader import read_store
from remu_dist.text import printable
from remu_dist.warm_start import given_evaluations


class Keywords(ProblemKeywords, SettingsKeywords, total=False):
    args: Any
    callback: Callable[..., object] | None
    progress: bool | None
    history: Any


def minimize(fun: Callable[..., Any], x0: ArrayLike, **options: Unpack[Keywords]) -> Result:
    """Minimize `fun(x, *args)`, a number, starting from `x0`.

    bounds: `scipy.optimize.Bounds`, or a (lower, upper) pair per parameter; None is no bound.
    max_evals: the budget, counting evaluations in flight.
    workers: how many evaluations run at once, on Ray. Omitted, they run in this process.
    store: a folder that records every evaluation. The same call again continues the run.

    `fun` may be a class with costly set-up: each worker builds `fun(*args)` once, and calls that.
    An evaluation that raises or returns NaN is recorded as failed, and the run goes on.
    docs/python.md has every keyword.
    """
    return _solve(Objective.SCALAR, fun, x0, options)


def least_squares(fun: Callable[..., Any], x0: ArrayLike, **options: Unpack[Keywords]) -> Result:
    """Minimize the sum of the squares of the residuals `fun(x, *args)`, starting from `x0`.

    `bounds` is `scipy.optimize.Bounds` or (lower, upper). The rest is as in `minimize`.
    """
    return _solve(Objective.LEAST_SQUARES, fun, x0, options)


def load(store: str | os.PathLike[str]) -> Result:
    """The result so far of a finished, stopped or running run. It needs no Ray."""
    return result_of(read_store(Path(store).expanduser()))


def _solve(objective: Objective, fun: Any, x0: ArrayLike, options: Mapping[str, Any]) -> Result:
    refuse_unknown(options, Keywords.__annotations__)
    problem, settings = Problem.checked(objective, x0, options), Settings.checked(options)
    simulation = bound("fun", fun, _scipy_args(objective, options.get("args")))
    callback = _scipy_callback(options.get("callback"))
    shown = checks.flag("progress", options.get("progress") or False)
    given = given_evaluations(options.get("history"), problem)
    with progress_display(shown) as display:
        watcher = Watcher(display, callback, settings.grace)
        definition = Definition(problem, sources={})
        result = result_of(launch(definition, simulation, settings, watcher, given))
    logging.getLogger(__name__).info(printable(result.message))
    return result


def _scipy_args(objective: Objective, args: Any) -> tuple[Any, ...]:
    """SciPy's `minimize` takes a list as one argument, and its `least_squares` as several."""
    if args is None:
        return ()
    several = tuple if objective is Objective.SCALAR else tuple | list
    return tuple(args) if isinstance(args, several) else (args,)


def _scipy_callback(callback: Any) -> Callback | None:
    """SciPy's two signatures, told apart as SciPy does: by the name of the only parameter."""
    if callback is None:
        return None
    if not callable(callback):
        raise mistake("callback", callback, "a function of x, or of intermediate_result")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-ins have no signature
        wants_result = False

    def wants_to_stop(progress: Progress) -> bool:
        if progress.best_x is None:
            return False
        x = progress.best_x.copy()
        try:
            if wants_result:
                best = OptimizeResult(x=x, fun=progress.best_value, nfev=progress.evaluations)
                return callback(intermediate_result=best) is True
            return callback(x) is True
        except StopIteration:
            return True

    return wants_to_stop
