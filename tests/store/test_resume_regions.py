"""The same call continues a run with several starts."""

import re
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import WELLS, himmelblau_residuals, wells
from processes import lines_of, recorded, until
from typer.testing import CliRunner

import remu_dist as remu
from remu_dist.cli.app import app
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.reader import read_store

OPTIONS = {"bounds": [(0, 1)], "starts": 3}
X0 = [0.55, 0.15]


def comparable(fit):
    return fit.history.drop(columns=["started", "finished", "residuals"], errors="ignore")


def assert_all_the_wells(fit):
    np.testing.assert_allclose([each.x for each in fit.minima], WELLS, atol=1e-5)


@pytest.mark.parametrize(
    ("solve", "fun", "options"),
    [
        (remu.minimize, wells, OPTIONS),
        (remu.minimize, np.sum, OPTIONS),
        (remu.least_squares, himmelblau_residuals, {"bounds": (-5, 5), "starts": 4}),
    ],
)
def test_with_one_worker_stopping_changes_nothing(solve, fun, options, tmp_path):
    unbroken = solve(fun, X0, max_evals=300, **options)
    for budget in [*range(1, 300, 13), 300]:
        fit = solve(fun, X0, max_evals=budget, store=tmp_path, **options)
    pd.testing.assert_frame_equal(comparable(fit), comparable(unbroken), check_exact=True)
    assert [each.fun for each in remu.load(tmp_path).minima] == [m.fun for m in unbroken.minima]


class Killed(BaseException):
    pass


class MortalPool(VirtualPool):
    def collect(self):
        if self.now() > 3:
            raise Killed
        return super().collect()


@pytest.mark.parametrize("snapshot", ["data", "x'00'"])
def test_a_pool_that_is_cut_off_again_and_again(snapshot, tmp_path):
    problem = Problem.checked("scalar", X0, OPTIONS | {"max_evals": 600})
    for job in range(40):
        with suppress(Killed):
            run_virtually(problem, MortalPool(wells, 24, log_normal(0.5, job)), tmp_path)
            break
        assert read_store(tmp_path).running
        with closing(sqlite3.connect(tmp_path / "results.sqlite")) as connection, connection:
            connection.execute(f"UPDATE snapshot SET data = {snapshot}")
    fit = remu.load(tmp_path)
    assert (job > 5, fit.nfev, fit.success) == (True, 600, True)
    assert sorted(fit.history.id) == list(range(600))
    assert_all_the_wells(fit)
    assert sum(each.status == "searching" for each in read_store(tmp_path).regions) <= 3


def test_sigkills_lose_no_evaluation_and_no_minimum(tmp_path):
    program = (
        f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n"
        "import time, remu_dist as remu; from problems import wells\n"
        "def f(x): print(x.tolist(), file=open('calls', 'a')); time.sleep(0.003); return wells(x)\n"
        f"remu.minimize(f, {X0}, store='.', max_evals=400, **{OPTIONS})"
    )
    shown = ""
    for count in (30, 150, 280):
        with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as job:
            until(lambda count=count: recorded(tmp_path) > count)
            job.kill()
        shown += CliRunner().invoke(app, ["status", str(tmp_path)]).stdout
    assert re.search(r"Regions: \d searching.*region +best +radius", shown, re.DOTALL)
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert len(set(lines_of(tmp_path / "calls"))) == 400 >= len(lines_of(tmp_path / "calls")) - 3
    assert_all_the_wells(remu.load(tmp_path))
    assert "minimum, of 3" in CliRunner().invoke(app, ["status", str(tmp_path)]).stdout


def test_a_converged_run_may_be_continued_with_starts(tmp_path, capsys):
    alone = remu.minimize(wells, X0, bounds=[(0, 1)], store=tmp_path)
    fit = remu.minimize(wells, X0, store=tmp_path, max_evals=400, progress=True, **OPTIONS)
    assert alone.fun == pytest.approx(-1)
    assert_all_the_wells(fit)
    assert "| minima 3 |" in capsys.readouterr().err
    exported = CliRunner().invoke(app, ["export", str(tmp_path), "--out", f"{tmp_path}/all.jsonl"])
    assert exported.exit_code == 0
    assert pd.read_json(tmp_path / "all.jsonl", lines=True).region.nunique() > 3
