"""Small studies, written out and run in this process."""

import itertools
from dataclasses import replace
from functools import partial

from typer.testing import CliRunner

from remu_dist.cli.app import app
from remu_dist.result.result import result_of
from remu_dist.runtime.display import Display
from remu_dist.runtime.launch import launch
from remu_dist.runtime.watcher import Watcher
from remu_dist.study import rounding
from remu_dist.study.load import load_study

AB = "[parameters]\na = { start = 1 }\nb = { start = 2 }\n"
_numbers = itertools.count()


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def run_here(path, **overrides):
    study = load_study(path, overrides)
    settings, watcher = replace(study.settings, on_ray=False), Watcher(Display(), None, 0)
    amend = partial(rounding.verdict_on, study.simulation)
    result = result_of(
        launch(study.definition, study.simulation, settings, watcher, study.given, amend)
    )
    study.simulation.keeper.settle(result.parameters)
    return result


def written(folder, returned, rest):
    """With a function that returns that expression of the parameters."""
    module = f"model_{next(_numbers)}.py"  # Python would remember an earlier one of its name
    (folder / module).write_text(
        "import numpy as np\nimport pandas as pd\n"
        f"def f(p):\n    return eval({returned!r}, globals() | p)\n"
    )
    (folder / "s.toml").write_text(f'[simulation]\nfunction = "{module}:f"\n{rest}')
    return folder / "s.toml"
