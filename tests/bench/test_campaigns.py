"""`remu bench` on real Ray, and the examples that ship."""

import importlib.metadata
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from processes import REMU, lines_of, until
from typer.testing import CliRunner

from remu_dist.bench.load import load_campaign
from remu_dist.cli.app import app

EXAMPLES = Path(__file__).parents[2] / "examples"

MINE = """
import os, pathlib, time
from remu_dist.bench import Problem

problems = [Problem(f"bowl{k}", [3.0 + k], residuals=lambda x: x - 1, best=0) for k in range(10)]

def halving(task, factor):
    number = int(task.x0[0]) - 3
    with pathlib.Path(__file__).with_name("log").open("a") as log:
        print(number, file=log)
    while number == 6 and pathlib.Path(__file__).with_name("hold").exists():
        time.sleep(0.05)
    if number == 2:
        raise RuntimeError("the third always fails")
    if number == 8:
        os.abort()
    x = task.x0
    while True:
        x = x - factor * task.residuals(x)
"""
CAMPAIGN = """
[problems]
include = ["mine.py:problems"]
[solvers]
"=$\\\\frac$ _" = { solver = "mine.py:halving", factor = 0.5 }
"""


def bench(*words):
    return subprocess.run([*REMU, "bench", *map(str, words)], capture_output=True, text=True)


@pytest.fixture
def campaign(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "c.toml").write_text(CAMPAIGN)
    return tmp_path / "c.toml"


def test_failed_runs_and_a_kill_cost_only_themselves(campaign):
    log, hold = campaign.with_name("log"), campaign.with_name("hold")
    hold.touch()
    with subprocess.Popen([*REMU, "bench", campaign, "--workers", "1"]) as job:
        try:
            until(lambda: "6" in lines_of(log))
        finally:
            job.kill()
    hold.unlink()

    answer = bench(campaign)
    assert answer.returncode == 0
    assert sorted(map(int, lines_of(log))) == [0, 1, 2, 3, 4, 5, 6, 6, 7, 8, 9]
    assert "2 of 10 runs failed" in answer.stdout
    assert "on bowl2, smooth, seed 0: RuntimeError: the third always fails" in answer.stdout
    costs = pd.read_csv(campaign.parent / "runs/c/costs.csv").query("tolerance == 1e-6")
    assert list(costs.status).count("ok") == 8
    assert set(costs.cost[costs.status == "ok"]) == {11}  # 4 ** -10 is the first below 1e-6
    assert costs.solver.iloc[0].startswith("'=")

    assert "10 stored, 0 to do" in bench(campaign).stderr
    assert "8 stored, 2 to do" in bench(campaign, "--retry-failed").stderr
    assert sorted(lines_of(log)[11:]) == ["2", "8"]


def test_quick_campaign_is_whole_and_the_same_on_any_number_of_workers(tmp_path):
    for workers in ("1", "2"):
        answer = bench(
            EXAMPLES / "campaigns/quick.toml", "--store", tmp_path / workers, "--workers", workers
        )
        assert answer.returncode == 0, answer.stderr
        assert "failed" not in answer.stdout
    for table in ("costs.csv", "summary.csv", "profiles.csv"):
        assert (tmp_path / "1" / table).read_text() == (tmp_path / "2" / table).read_text()
    for suffix, signature in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [path.read_bytes()[:4] for path in (tmp_path / "1").glob(f"*.{suffix}")] == [
            signature
        ] * 4


def test_only_what_changed_is_run_again(campaign, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def keys(text):
        campaign.write_text(text)
        return {case.key for case in load_campaign(campaign, {}).cases}

    first = keys(CAMPAIGN)
    assert keys(CAMPAIGN.replace("=$", "renamed")) == first
    assert keys(CAMPAIGN + "[measure]\nseeds = 2\nvirtual_workers = [1, 4]") > first
    assert not keys(CAMPAIGN.replace("0.5", "0.6")) & first
    campaign.with_name("mine.py").write_text(MINE + "# edited")
    assert not keys(CAMPAIGN) & first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "solvers: missing"),
        ("solvers.a = 1", "solvers.a: found 1; expected one or more entries like"),
        (
            "solvers.a.solver = 'bobyqa'",
            "solvers.a.solver: found 'bobyqa'; expected \"file.py:function\" or",
        ),
        ("solvers.a.solver = 'dfo-ls'", "dfo-ls is not installed. Run `pip install DFO-LS`"),
        (
            "solvers.a.wieghts = [0, 0, 1]",
            "solvers.a.wieghts: unknown name (did you mean 'weights'?)",
        ),
        ("solvers.a.points = 5", "solvers.a.points: found 5; expected a whole number, 10 or more"),
        (
            "solvers.a = {}\nproblems.include = ['rosenbruck']",
            "problems.include: found 'rosenbruck'",
        ),
        ("solvers.a = {}\nproblems.include = ['math:pi']", "expected a remu_dist.bench.Problem"),
        (
            "solvers.a = {}\nproblems.forms = ['rough']",
            "problems.forms: found 'rough'; expected 'smooth' or",
        ),
        (
            "solvers.a = {}\nmeasure.tolerances = [2]",
            "measure.tolerances.1: found 2; expected a list of",
        ),
        ("solvers.a = {}\nmeasure.seeds = 1000000", "53,000,000 runs in all; expected at most"),
        ("solvers.a = {}\nrun.worker = 2", "run.worker: unknown name (did you mean 'workers'?)"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(text, message, tmp_path, monkeypatch):
    def absent(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(importlib.metadata, "version", absent)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "c.toml").write_text(text)
    answer = CliRunner().invoke(app, ["bench", str(tmp_path / "c.toml")])
    assert answer.exit_code == 2
    assert message in answer.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("paper/*.toml")), ids=lambda path: path.stem)
def test_the_papers_campaigns_cover_all_530_problems(path):
    assert len({(case.problem.name, case.form) for case in load_campaign(path, {}).cases}) == 530


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        (["table1.py"], 7),
        (["osborne2.py", "--seeds", "1", "--out", "plot.png"], 7),
        (["kkt_warnings.py", "--every", "300"], 14),
    ],
)
def test_the_papers_scripts_run(words, rows, tmp_path):
    command = [sys.executable, EXAMPLES / "paper" / words[0], *words[1:]]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert len([line for line in printed.splitlines() if line[0] in "01⅓½p"]) >= rows
    assert "nan" not in printed
    assert (tmp_path / "plot.png").exists() == ("--out" in words)
