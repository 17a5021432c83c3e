"""`remu run`."""

import json
import math
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from remu_dist.cli.exit_codes import ExitCode, exit_code
from remu_dist.cli.flags import checked_flags, say_how_to_continue
from remu_dist.cli.summary import plain_console, print_summary
from remu_dist.display import progress_display
from remu_dist.records import Status
from remu_dist.result import Result, result_of
from remu_dist.runtime.launch import launch
from remu_dist.runtime.watcher import Watcher
from remu_dist.study.load import load_study


def run_study(path: Path, flags: Mapping[str, Any], as_json: bool) -> ExitCode:
    overrides = checked_flags(flags)
    with redirect_stdout(sys.stderr):  # a simulation's prints must not mix with the result
        study = load_study(path, overrides)
        with progress_display(shown=True) as display:
            display.note(f"Recording in {study.settings.store}")
            watcher = Watcher(display, None, study.settings.grace)
            result = result_of(launch(study.definition, study.simulation, study.settings, watcher))

    print_summary(plain_console(stderr=as_json), result)
    if as_json:
        print(json.dumps(_as_json(result)))
    code = exit_code(result.status)
    if code is ExitCode.CONTINUE:
        say_how_to_continue()
    elif result.status is Status.MAX_EVALS:
        print("To go on, repeat the command with a larger --max-evals.", file=sys.stderr)
    return code


def _as_json(result: Result) -> dict[str, object]:
    return {
        "fun": None if math.isnan(result.fun) else result.fun,
        "nfev": result.nfev,
        "status": result.status,
        "success": result.success,
        "message": result.message,
        "parameters": result.parameters,
        "minima": [
            {"fun": each.fun, "converged": each.converged, "parameters": each.parameters}
            for each in result.minima
        ],
    }
