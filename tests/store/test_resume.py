"""The same call continues the run."""

import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from fits import decay
from problems import START, points_of, rosenbrock, rosenbrock_residuals
from processes import lines_of, recorded, until

import remu_dist as remu
from remu_dist import Status
from remu_dist.solver.methods.trust_region.region import Region


def counted(fun):
    def counting(x):
        counting.points.append(tuple(x))
        return fun(x)

    counting.points = []
    return counting


def with_a_hole(x):
    return np.nan if np.linalg.norm(x - [0, 0.2]) < 0.6 else rosenbrock(x)


def noisy(x):
    return rosenbrock(x) + 1e-2 * np.random.default_rng(x.view(np.uint64)).normal()


def comparable(fit):
    return fit.history.drop(columns=["started", "finished", "error", "residuals"], errors="ignore")


@pytest.mark.parametrize(
    ("solve", "fun", "x0", "options"),
    [
        (remu.least_squares, rosenbrock_residuals, START, {}),
        (remu.least_squares, rosenbrock_residuals, [1e-9, 3], {"log": [False, True]}),
        (remu.least_squares, decay, [2, 0.3, 0.5], {"bounds": (0, 5)}),
        (remu.minimize, with_a_hole, START, {"max_evals": 130}),
        (remu.minimize, noisy, START, {"max_evals": 80, "noisy": True, "seed": 3}),
    ],
)
@pytest.mark.parametrize("in_flight", [False, True])
def test_stopping_at_every_evaluation_changes_nothing(solve, fun, x0, options, in_flight, tmp_path):
    def one_then_cut_off(x):
        if len(fun.points) > done:
            raise KeyboardInterrupt
        return fun(x)

    unbroken, fun = solve(fun, x0, **options), counted(fun)
    for done in range(unbroken.nfev):  # noqa: B007 (the function above reads it)
        callback = None if in_flight else lambda x: True
        fit = solve(one_then_cut_off, x0, store=tmp_path, callback=callback, **options)
    pd.testing.assert_frame_equal(comparable(fit), comparable(unbroken), check_exact=True)
    assert fit.status is unbroken.status
    assert len(fun.points) == fit.nfev


def test_budget_is_shared_and_options_are_kept(tmp_path):
    options, fun = {"max_evals": 50, "radius": 0.03, "points": 5}, counted(rosenbrock)
    first = remu.minimize(
        fun, START, store=tmp_path, callback=lambda x: len(fun.points) == 30, **options
    )
    second = remu.minimize(fun, START, store=tmp_path)
    third = remu.minimize(fun, START, store=tmp_path)
    assert (first.nfev, second.nfev, third.nfev, len(fun.points)) == (30, 50, 50, 50)
    assert np.array_equal(points_of(third), points_of(remu.minimize(rosenbrock, START, **options)))
    assert remu.minimize(fun, START, store=tmp_path, max_evals=500).success


def test_a_converged_run_evaluates_nothing_more(tmp_path):
    first, fun = remu.minimize(rosenbrock, START, store=tmp_path), counted(rosenbrock)
    again = remu.minimize(fun, START, store=tmp_path, max_evals=9999)
    assert (again.success, again.fun, fun.points) == (True, first.fun, [])


@pytest.mark.parametrize("narrow", [[(-2, 0.5), (-2, 2)], [(-2, 2), (1, 1)]])
def test_wider_bounds_reopen_the_search(narrow, tmp_path):
    fun = counted(rosenbrock)
    assert remu.minimize(fun, START, store=tmp_path, bounds=narrow).fun > 0.2
    fit = remu.minimize(fun, START, store=tmp_path, bounds=[(-3, 3), (-3, 3)])
    np.testing.assert_allclose(fit.x, 1, rtol=1e-5)
    assert len(set(fun.points)) == len(fun.points) == fit.nfev


@pytest.mark.parametrize(
    ("change", "difference", "may_force"),
    [
        ({"x0": [0, 1]}, r"start \(x0\) of x0: was -1.2, now 0.0", True),
        ({"bounds": [(-1.25, -1.15), (0, 2)]}, "upper bound of x0: was inf, now -1.15", True),
        ({"x0": [0, 1, 2]}, "parameters: was x0, x1, now x0, x1, x2", False),
    ],
)
def test_another_problem_is_refused(change, difference, may_force, tmp_path):
    remu.minimize(rosenbrock, START, store=tmp_path, max_evals=10)
    before = (tmp_path / "results.sqlite").read_bytes()
    call = {"x0": START, "store": tmp_path, "max_evals": 400, **change}
    with pytest.raises(remu.StoreError, match=difference) as refusal:
        remu.minimize(rosenbrock, **call)
    assert "start afresh" in str(refusal.value)
    assert ("--force" in str(refusal.value)) == may_force
    assert (tmp_path / "results.sqlite").read_bytes() == before
    if may_force:
        fit = remu.minimize(rosenbrock, **call, force=True)
        assert fit.x[0] == pytest.approx(-1.15 if "bounds" in change else 1)


@pytest.mark.parametrize("good_calls", [0, 20, 70])
def test_an_outage_stops_the_run_and_the_same_call_carries_on(good_calls, tmp_path):
    flaky = counted(lambda x: rosenbrock(x) if len(flaky.points) <= good_calls else None)
    assert remu.minimize(flaky, START, store=tmp_path).status is Status.FAILED
    fit = remu.minimize(rosenbrock, START, store=tmp_path)
    assert fit.success
    np.testing.assert_allclose(fit.x, 1, rtol=1e-5)


@pytest.mark.parametrize(
    "damage", [None, "DELETE FROM snapshot", "UPDATE snapshot SET data = x'00'"]
)
def test_continuing_does_not_refit_the_whole_history(damage, tmp_path, monkeypatch):
    def chained(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    remu.minimize(chained, np.zeros(8), store=tmp_path, max_evals=310)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as connection, connection:
        connection.execute(damage or "SELECT 1")
    refits, iterate = [], Region.iterate
    monkeypatch.setattr(Region, "iterate", lambda self: refits.append(1) or iterate(self))
    assert remu.minimize(chained, np.zeros(8), store=tmp_path, max_evals=311).nfev == 311
    assert len(refits) <= (105 if damage else 15)
    assert remu.minimize(chained, np.zeros(8), store=tmp_path, max_evals=2000).fun < 1e-10


KILLED = """
import time, remu_dist as remu

def f(x):
    with open("calls", "a") as log:
        print(*x.tolist(), file=log)
    time.sleep(0.002)
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2

remu.minimize(f, [-1.2, 1.0], store="run")
"""


def test_sigkill_again_and_again(tmp_path):
    rng, kills, calls = np.random.default_rng(0), 8, tmp_path / "calls"
    for kill in range(kills):
        goal = len(lines_of(calls)) + 1 + (kill > 1)
        with subprocess.Popen([sys.executable, "-c", KILLED], cwd=tmp_path) as job:
            until(lambda goal=goal: len(lines_of(calls)) >= goal)
            time.sleep(rng.uniform(0, 0.01))
            job.kill()
        assert recorded(tmp_path / "run") >= len(set(lines_of(calls))) - 1
        if job.returncode == -signal.SIGKILL and not remu.load(tmp_path / "run").success:
            assert remu.load(tmp_path / "run").status is Status.INTERRUPTED
    subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, check=True)

    fit = remu.load(tmp_path / "run")
    unbroken = remu.minimize(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, START)
    assert np.array_equal(points_of(fit), points_of(unbroken))
    assert fit.nfev <= len(lines_of(calls)) <= fit.nfev + kills


def test_thirty_old_evaluations(tmp_path):
    good = [
        (x, rosenbrock(x))
        for x in [np.array(START), *np.random.default_rng(0).uniform(-2, 2, (21, 2))]
    ]
    old = [*good, *good[:3], *[([0.1, 0.1], np.nan)] * 2, *[([9, 9], 1.0)] * 2, ([0.1], 1.0)]
    fun, options = counted(rosenbrock), {"bounds": [(-2, 2)] * 2, "history": old, "store": tmp_path}
    for budget in (10, 500):
        with pytest.warns(
            UserWarning, match="22 of 30 rows; skipped 3 duplicates, 2 with NaN.*2 outside"
        ):
            fit = remu.minimize(fun, START, max_evals=budget, **options)
    assert fit.success
    assert list(fit.history.kind).count("given") == 22
    assert fit.nfev == len(fun.points)
    assert not {tuple(x) for x, _ in good} & set(fun.points)


@pytest.mark.parametrize("form", [lambda fit: fit, lambda fit: fit.history])
def test_history_from_another_run(form):
    earlier = remu.least_squares(rosenbrock_residuals, START, max_evals=8)
    fun = counted(rosenbrock_residuals)
    assert remu.least_squares(fun, START, history=form(earlier)).success
    assert not set(map(tuple, points_of(earlier))) & set(fun.points)
    assert remu.Optimizer(START, "least_squares", history=form(earlier)).result().fun == earlier.fun
