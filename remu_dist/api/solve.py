"""What `minimize` and `least_squares` share: from their arguments to a run, and its result."""

import inspect
import logging
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from remu_dist import checks
from remu_dist.errors import mistake
from remu_dist.result.result import Result, result_of
from remu_dist.runtime.control import Progress
from remu_dist.runtime.display import progress_display
from remu_dist.runtime.launch import launch
from remu_dist.runtime.settings import Settings
from remu_dist.runtime.watcher import Callback, Watcher
from remu_dist.simulation.functions import bound, paired
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.definition import Definition
from remu_dist.text import printable
from remu_dist.warm_start import given_evaluations


def solve(kind: str, arguments: Mapping[str, Any], unpacked: Any) -> Result:
    """`args` of an `unpacked` type are several arguments. SciPy's two functions differ in that."""
    problem = Problem.checked(kind, arguments["x0"], arguments)
    settings, args = Settings.checked(arguments), arguments["args"]
    if not isinstance(args, unpacked):
        args = () if args is None else (args,)
    simulation = paired(bound("fun", arguments["fun"], tuple(args)), len(problem.further.names))
    callback = _scipy_callback(arguments["callback"])
    shown = checks.flag("progress", arguments["progress"] or False)
    if note := problem.space.note_on_start:
        warnings.warn(note, stacklevel=4)
    given = given_evaluations(arguments["history"], problem, stacklevel=5)
    with progress_display(shown) as display:
        watcher = Watcher(display, callback, settings.grace)
        definition = Definition(problem, sources={})
        result = result_of(launch(definition, simulation, settings, watcher, given))
    logging.getLogger(__package__).info(printable(result.message))
    return result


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
                answer = callback(intermediate_result=best)
            else:
                answer = callback(x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return wants_to_stop
