"""`remu run`."""

import json
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from remu_dist.cli.exit_codes import ExitCode, exit_code
from remu_dist.cli.flags import checked_flags, say_how_to_continue
from remu_dist.cli.summary import plain_console, point_of, print_summary
from remu_dist.records import Status
from remu_dist.result.result import Result, result_of
from remu_dist.runtime.display import progress_display
from remu_dist.runtime.launch import launch
from remu_dist.runtime.watcher import Watcher
from remu_dist.solver.problem.limits import MOST_MODELLED
from remu_dist.study import rounding
from remu_dist.study.load import load_study
from remu_dist.text import printable


def run_study(path: Path, flags: Mapping[str, Any], as_json: bool) -> ExitCode:
    overrides = checked_flags(flags)
    with redirect_stdout(sys.stderr):  # a simulation's prints must not mix with the result
        study = load_study(path, overrides)
        with progress_display(shown=True) as display:
            display.note(f"Recording in {study.settings.store}")
            for warning in study.warnings:
                display.warn(f"Warning: {printable(warning)}")
            simulation, settings = study.simulation, study.settings
            watcher = Watcher(display, None, settings.grace)
            amend = partial(rounding.verdict_on, simulation)
            contents = launch(study.definition, simulation, settings, watcher, study.given, amend)

    result = result_of(contents)
    code = exit_code(result.status)
    if code is not ExitCode.CONTINUE:
        simulation.keeper.settle(point_of(result))
    print_summary(plain_console(stderr=as_json), result, settings.store)
    if as_json:
        print(json.dumps(_as_json(result)))
    if code is ExitCode.CONTINUE:
        say_how_to_continue()
    elif result.status is Status.MAX_EVALS:
        print("To go on, repeat the command with a larger --max-evals.", file=sys.stderr)
    return code


def _as_json(result: Result) -> dict[str, object]:
    return {
        "fun": _or_null(result.fun),
        "nfev": result.nfev,
        "status": result.status,
        "success": result.success,
        "message": result.message,
        "gap": result.gap,
        "distance": result.distance,
        "noise": result.noise,
        "parameters": result.parameters,
        **_errors_as_json(result),
        "flags": result.flags,
        "outputs": result.outputs,
        "violation": _or_null(result.violation),
        "active": result.active,
        "minima": [
            {"fun": each.fun, "converged": each.converged, "parameters": each.parameters}
            for each in result.minima
        ],
    }


def _errors_as_json(result: Result) -> dict[str, object]:
    stderr, intervals = result.stderr, result.confidence_intervals()
    if stderr is None or intervals is None:
        return {}
    if len(result.parameters) > len(result.x):
        derived = result.derived
        stderr = np.append(stderr, derived["stderr"])
        intervals = np.vstack([intervals, derived[["lower", "upper"]]])
    errors = {
        "stderr": stderr,
        "intervals": intervals,
        "correlation": result.correlation if len(result.x) <= MOST_MODELLED else None,
    }
    return {
        key: dict(zip(result.parameters, _or_null(rows), strict=False))
        for key, rows in errors.items()
        if rows is not None
    }


def _or_null(numbers: ArrayLike) -> Any:
    """As plain numbers, with None for NaN, which JSON cannot hold."""
    return np.where(np.isnan(numbers), None, numbers).tolist()  # type: ignore[call-overload]
