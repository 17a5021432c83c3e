"""The file, its locks, and what can happen to them."""

import json
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from problems import START, rosenbrock, rosenbrock_residuals
from processes import recorded, until

import remu_dist as remu
from remu_dist.store.campaign import open_campaign
from remu_dist.store.reader import read_series


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_each_evaluation_is_on_disk_before_the_next_begins(tmp_path):
    seen = []

    def peeking(x):
        so_far = remu.load(tmp_path)
        seen.append((so_far.nfev, so_far.status))
        return rosenbrock(x)

    fit = remu.minimize(peeking, START, store=tmp_path, max_evals=12)
    assert seen == [(count, remu.Status.RUNNING) for count in range(12)]
    assert remu.load(tmp_path).history.equals(fit.history)
    assert not list(tmp_path.glob("*-wal"))


def test_a_second_run_is_refused_a_reader_is_not_and_a_kill_frees_the_lock(tmp_path):
    endless = (
        "import random, time, remu_dist as remu\n"
        "def f(x): return time.sleep(0.5) or x @ x + random.random()\n"
        "remu.minimize(f, [-1.2, 1.0], noisy=True, max_evals=10**6, store='.')"
    )
    with subprocess.Popen([sys.executable, "-c", endless], cwd=tmp_path) as holder:
        try:
            until(lambda: recorded(tmp_path))
            with pytest.raises(remu.StoreError, match=f"in use by process {holder.pid} on "):
                remu.minimize(rosenbrock, START, store=tmp_path)
            counts = [remu.load(tmp_path).nfev for _ in range(50)]
            assert counts == sorted(counts)
        finally:
            holder.kill()
    (tmp_path / "run.lock").write_text("process 1 on another-host")
    count = recorded(tmp_path)
    assert remu.minimize(rosenbrock, START, store=tmp_path, max_evals=count + 1).nfev == count + 1


def overwrite_a_page(path):
    with path.open("r+b") as file:
        file.seek(3 * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("my thesis"), "damaged or is not a store"),
        (lambda path: path.write_text("x"), "damaged or is not a store"),
        (
            lambda path: path.unlink() or execute(path, "CREATE TABLE t (a)"),
            "another program wrote",
        ),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (overwrite_a_page, "damaged"),
        (lambda path: execute(path, "UPDATE evaluations SET x = x'0102'"), "damaged"),
        (lambda path: execute(path, "DROP TABLE running"), "damaged"),
        (lambda path: execute(path, "PRAGMA user_version = 4"), "format version 4.*Upgrade"),
    ],
)
def test_a_damaged_or_foreign_file_is_left_alone(spoil, message, tmp_path):
    remu.minimize(rosenbrock, START, store=tmp_path, max_evals=30)
    path = tmp_path / "results.sqlite"
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(remu.StoreError, match=message):
        remu.minimize(rosenbrock, START, store=tmp_path, max_evals=40)
    with pytest.raises(remu.StoreError, match=message):
        remu.load(tmp_path)
    assert path.read_bytes() == before


def test_loading_nothing_creates_nothing(tmp_path):
    with pytest.raises(remu.StoreError, match="no store in"):
        remu.load(tmp_path)
    assert not list(tmp_path.iterdir())


def test_full_disk(tmp_path):
    program = (
        "import numpy as np, remu_dist as remu\n"
        "def f(x): print(); return np.repeat([10 * (x[1] - x[0] ** 2), 1 - x[0]], 1000)\n"
        "try: remu.least_squares(f, [-1.2, 1.0], store='.')\n"
        "except remu.StoreError as error: exit(str(error))"
    )
    job = subprocess.run(
        [sys.executable, "-B", "-c", program],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000)),
    )
    assert "Check free space" in job.stderr
    assert recorded(tmp_path) == job.stdout.count("\n") - 1 > 0
    fit = remu.least_squares(
        lambda x: np.repeat(rosenbrock_residuals(x), 1000), START, store=tmp_path
    )
    assert fit.success


def test_a_store_of_format_1_opens_whole_and_continues(tmp_path):
    """Never rewrite format-1.sql: every later version must pass this test with it."""
    execute(tmp_path / "results.sqlite", Path(__file__).with_name("format-1.sql").read_text())
    old = remu.load(tmp_path)
    assert (old.status, old.nfev, len(old.history)) == (remu.Status.INTERRUPTED, 27, 28)
    assert old.history.status.value_counts().to_dict() == {"ok": 26, "failed": 1, "timeout": 1}
    assert old.history.error.dropna().iloc[0].startswith("ZeroDivisionError")

    def residuals(x):
        calls.append(list(x))
        return [*rosenbrock_residuals(x), x[2]]

    calls = []
    for row in old.history.query("status == 'ok'").itertuples():
        assert list(row.residuals) == residuals([row.param_a, row.param_b, row.param_c])
    calls.clear()
    bounds = ([-np.inf, 0.01, 3], [2, 50, 3])
    fit = remu.least_squares(
        residuals,
        [-1.2, 1, 3],
        bounds=bounds,
        names=list("abc"),
        log=[False, True, False],
        store=tmp_path,
    )
    assert fit.success
    assert fit.history.id[28] == 28  # the one that was in flight
    assert fit.nfev == 27 + len(calls)
    assert list(fit.history.value[:28].fillna(0)) == list(old.history.value.fillna(0))
    assert fit.fun == pytest.approx(9)


def test_a_store_of_format_2_opens_whole_and_continues(tmp_path):
    """Never rewrite format-2.sql: every later version must pass this test with it."""
    execute(tmp_path / "results.sqlite", Path(__file__).with_name("format-2.sql").read_text())
    old, (series,) = remu.load(tmp_path), read_series(tmp_path)
    assert (old.status, old.nfev, old.success) == (remu.Status.MAX_EVALS, 60, True)
    left, _, right = sorted(np.roots([4, 0, -16 + 0.02, -0.06]))  # of the derivative
    assert [each.x[0] for each in old.minima] == pytest.approx([right, left], abs=1e-5)
    assert old.stderr is not None
    assert (series.name, list(series.keys), list(series.observed)) == ("y", [1, 2], [4, 3])

    def residuals(x):
        return [x[0] ** 2 - 4, (x[0] - 3) / 10]

    for row in old.history.itertuples():
        assert list(row.residuals) == pytest.approx(residuals([row.param_k]))
    options = {"bounds": (-5, 5), "names": ["k"], "store": tmp_path, "force": True}
    fit = remu.least_squares(residuals, [-3], max_evals=100, **options)
    assert (fit.nfev, fit.success) == (100, True)
    assert list(fit.history.value[:60]) == list(old.history.value)


def test_a_store_of_format_3_opens_whole_and_continues(tmp_path):
    """Never rewrite format-3.sql: every later version must pass this test with it."""
    execute(tmp_path / "results.sqlite", Path(__file__).with_name("format-3.sql").read_text())
    old, times = remu.load(tmp_path), np.arange(6.0)
    assert (old.status, old.success) == (remu.Status.CONVERGED, True)
    assert {"probe", "refine"} <= set(old.history.kind)
    assert list(old.history.status).count("failed") == 1  # the first, whose output was short

    def residuals(x):
        return np.round(x[0] * np.exp(-x[1] * times), 3) - [5.1, 3.0, 1.9, 1.1, 0.7, 0.4]

    for row in old.history.query("status == 'ok'").itertuples():
        assert list(row.residuals) == pytest.approx(residuals([row.param_x0, row.param_x1]))
    assert old.stderr == pytest.approx([0.04251, 0.007882], rel=0.02)  # SciPy's, unrounded
    assert (old.distance < 0.3, old.noise > 0) == (True, True)
    fit = remu.least_squares(residuals, [4, 1], store=tmp_path, loss="huber")
    assert (fit.success, list(fit.history.id[: old.nfev])) == (True, list(old.history.id))


def test_a_campaign_store_of_format_1_opens_whole(tmp_path):
    script = Path(__file__).with_name("campaign-format-1.sql").read_text()
    execute(tmp_path / "campaign.sqlite", script)
    with open_campaign(tmp_path) as store:
        ((key, outcome),) = store.outcomes().items()
    assert json.loads(key)["problem"] == ["rosenbrock-2", "more-wild"]
    assert outcome.verdict == "ok"
    assert outcome.outputs[:3] == pytest.approx([0, 0, 24.2])
