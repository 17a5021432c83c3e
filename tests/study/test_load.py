"""Study files, from the text to one evaluation, with no Ray."""

import shutil
import sys

import numpy as np
import pytest
from problems import PINENE, pinene_residuals
from typer.testing import CliRunner

from remu_dist.cli.app import app
from remu_dist.study.load import load_study


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def study(tmp_path):
    shutil.copytree(PINENE, tmp_path / "é a", ignore=shutil.ignore_patterns("runs"))
    return tmp_path / "é a" / "study.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize("rates", [[6e-5, 3e-5, 2e-5, 3e-4, 4e-5], [1e-2] * 5])
def test_the_example_agrees_with_the_matrix_exponential(study, rates):
    residuals = load_study(study, {}).simulation(np.array(rates))
    np.testing.assert_allclose(residuals, pinene_residuals(rates), atol=1e-6)


COMMAND = 'command = ["{python}", "simulate.py", "rates.in"]'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[run]", "[run", "not valid TOML"),
        ("[run]", "[runs]", "runs: unknown name (did you mean 'run'?)"),
        ("max_evals", "max_eval", "run.max_eval: unknown name (did you mean 'max_evals'?)"),
        ("300", "0", "run.max_evals: found 0; expected a whole number, 1 or more"),
        ("workers = 4", 'workers = "four"', "run.workers: found 'four'; expected a whole number"),
        (
            "lower",
            "lowr",
            "parameters.k1.lowr: unknown name (did you mean 'lower'?); expected one of expr,",
        ),
        ("start = 1e-4, ", "", "parameters.k1.start: missing; expected a finite number"),
        ("start = 1e-4", "start = nan", "parameters.k1.start: found nan"),
        ("start = 1e-4", "start = 1", "parameters.k1.start: found 1.0; expected a value within"),
        ("lower = 1e-7", "lower = 1", "parameters.k1 (lower, upper): found (1.0, 0.01)"),
        ("lower = 1e-7", "lower = 0", "expected lower above 0 on a log scale"),
        ("log = true", 'log = "yes"', "parameters.k1.log: found 'yes'; expected true or false"),
        ("k1 = {", "k0 = 3\nk1 = {", "parameters.k0: found 3; expected one or more entries like"),
        ("k1 = {", "kl = {", "(rates.in.j2): 'k1' is undefined; expected one of kl, k2"),
        ("timeout = 600", "timeout = -1", "simulation.timeout: found -1; expected seconds"),
        (
            COMMAND,
            'command = "python simulate.py"',
            "simulation.command: found 'python simulate.py'",
        ),
        (COMMAND, 'command = ["no-such-model"]', "simulation.command: found 'no-such-model'"),
        (COMMAND, "", "simulation: found neither; expected one of command and function"),
        (
            COMMAND,
            'function = "simulate.py:mian"',
            "found 'mian'; expected a name in simulate.py",
        ),
        (COMMAND, 'function = "absent:f"', "importing absent failed with ModuleNotFoundError"),
        (
            '["simulate.py"]',
            '["simulat.py"]',
            "simulation.files: found 'simulat.py'; expected a file",
        ),
        ('"rates.in" =', '"../rates.in" =', "inside the evaluation's folder"),
        ('"concentrations.csv"', '"/tmp/out.csv"', "simulation.output: found '/tmp/out.csv'"),
        ('"observed.csv"', '"absent.csv"', "observations.file: found 'absent.csv'"),
        (
            '"minutes"',
            '"time"',
            "observations.key: found 'time'; expected a column of observed.csv: minutes",
        ),
    ],
)
def test_a_mistake_is_named_before_anything_starts(study, old, new, message):
    edit(study, old, new)
    answer = CliRunner().invoke(app, ["run", str(study)])
    assert answer.exit_code == 2
    assert message in answer.stderr
    assert not (study.parent / "runs").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "flags", "message"),
    [
        (
            "observed.csv",
            "76.4",
            "7b.4",
            [],
            "observed.csv, line 3, column alpha_pinene: found '7b.4'",
        ),
        ("rates.in.j2", "{{ k2 }}", "{{ k2 }", [], "(rates.in.j2), line 2: unexpected '}'"),
        ("study.toml", "", "", ["--max-evals", "0"], "remu: --max-evals: found 0"),
        ("study.toml", "", "", ["--workers", "-1"], "remu: --workers: found -1"),
    ],
)
def test_mistakes_beside_the_study_file(study, file, old, new, flags, message):
    edit(study.with_name(file), old, new)
    answer = CliRunner().invoke(app, ["run", str(study), *flags])
    assert (answer.exit_code, answer.stdout) == (2, "")
    assert message in answer.stderr


def test_stale_output_is_never_read(study):
    shutil.copy(study.with_name("observed.csv"), study.with_name("concentrations.csv"))
    edit(study, COMMAND, 'command = ["true"]')
    edit(study, '["simulate.py"]', '["."]')
    with pytest.raises(Exception, match=r"concentrations\.csv: no such file"):
        load_study(study, {}).simulation(np.full(5, 1e-4))


@pytest.mark.parametrize("files", ["", 'files = ["model"]'])
def test_a_program_beside_the_study_may_take_arguments_and_print(tmp_path, files):
    (tmp_path / "model").write_text('#!/bin/sh\necho "$1" 7')
    (tmp_path / "model").chmod(0o755)
    (study := tmp_path / "s.toml").write_text(
        f'[simulation]\ncommand = ["./model", "{{{{ a }}}}"]\n{files}\n'
        "[parameters]\na = {start = 1}"
    )
    assert load_study(study, {}).simulation(np.array([0.25])).tolist() == [0.25, 7]


@pytest.mark.parametrize("files", ["", 'files = ["offset.txt"]'])
def test_a_function_finds_its_data_and_its_helpers_count_as_sources(tmp_path, files):
    helper = f"helper_{len(files)}"
    (tmp_path / "offset.txt").write_text("10")
    (tmp_path / f"{helper}.py").write_text(
        "open('offset.txt').close()\ndef offset(): return float(open('offset.txt').read())"
    )
    (tmp_path / "random.py").write_text(
        f"import {helper}\ndef f(p): return p['a'] + {helper}.offset()"
    )
    (study := tmp_path / "s.toml").write_text(
        f'[simulation]\nfunction = "random.py:f"\n{files}\n[parameters]\na = {{start = 1}}'
    )
    loaded = load_study(study, {})
    assert loaded.simulation(np.array([2.0])) == 12
    assert {"file random.py", f"file {helper}.py"} <= loaded.definition.sources.keys()
