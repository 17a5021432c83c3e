"""As a guest in someone's program: several runs, classes, logging and printing."""

import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from problems import START, points_of, rosenbrock, rosenbrock_residuals

import remu_dist as remu

# The first run starts Ray and ends first. Neither can get on unless the other is under way.
SEVERAL_RUNS = """
import os, pathlib, threading, time
import psutil, ray
import remu_dist as remu

home, environment, fits = os.environ["HOME"], dict(os.environ), {}

def wait_for(name):
    while not pathlib.Path(name).exists():
        time.sleep(0.05)

def run(own, awaited, target):
    def residuals(x):
        assert os.environ["HOME"] == home
        pathlib.Path(own).touch()
        wait_for(awaited)
        return x - target

    fits[own] = remu.least_squares(residuals, [0.0], workers=1, max_time=120)
    pathlib.Path(own + " ended").touch()

first = threading.Thread(target=run, args=("a", "b", 1))
first.start()
while os.environ["HOME"] == home:  # until it is starting Ray
    time.sleep(0.001)
run("b", "a ended", 2)
first.join()
assert not ray.is_initialized()
run("c", "c", 3)
assert not ray.is_initialized()
assert {key: os.environ[key] for key in environment} == environment
assert not [child for child in psutil.Process().children() if child.status() != "zombie"]
assert [round(fits[name].x[0], 9) for name in "abc"] == [1, 2, 3], fits
"""


def test_runs_at_once_and_in_turn_share_a_private_ray_and_print_nothing(tmp_path):
    command = [sys.executable, "-c", SEVERAL_RUNS]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


def test_runs_in_threads_do_not_disturb_each_other():
    def run(seed):
        return points_of(remu.minimize(rosenbrock, START, seed=seed, max_evals=60))

    with ThreadPoolExecutor(3) as threads:
        together = list(threads.map(run, range(3)))
    assert all(np.array_equal(points, run(seed)) for seed, points in enumerate(together))


class Shifted:
    built = 0

    def __init__(self, target):
        Shifted.built += 1
        self.target = target

    def __call__(self, x):
        return x - self.target


class Plain:
    def __call__(self, x, target):
        return x - target


@pytest.mark.parametrize(
    ("model", "args", "built"), [(Shifted, 3, 1), (partial(Shifted, 3), None, 1), (Plain, 3, 0)]
)
def test_a_class_is_built_once_and_not_for_a_finished_run(model, args, built, tmp_path):
    Shifted.built = 0
    for _ in range(2):
        assert remu.least_squares(model, [0], args=args, store=tmp_path).x == pytest.approx([3])
    assert Shifted.built == built


@pytest.mark.parametrize(("model", "message"), [(float, "__call__"), (Shifted, "0 arguments")])
def test_a_class_that_cannot_serve_is_refused(model, message):
    with pytest.raises(remu.InputError, match=message):
        remu.minimize(model, [0])


def test_the_log_tells_the_story_and_nothing_is_printed(caplog, capfd):
    calls = []

    def flaky(x):
        calls.append(x)
        return 1 / (len(calls) != 3) * rosenbrock(x)

    with caplog.at_level(logging.DEBUG, "remu_dist"):
        fit = remu.minimize(flaky, START, max_evals=20)
    news = [record.getMessage() for record in caplog.records if record.levelno == logging.INFO]
    assert sum("ZeroDivisionError" in line for line in news) == 1
    assert news[-1] == fit.message
    assert [line for line in news if line.startswith("best")][-1].startswith(f"best {fit.fun:.8g}")
    assert sum("evaluations" in line and "/20" in line for line in caplog.messages) == 21
    assert max(record.levelno for record in caplog.records) == logging.INFO
    assert capfd.readouterr() == ("", "")


def test_a_result_prints_as_a_summary():
    fit = remu.least_squares(lambda x: [*rosenbrock_residuals(x), 1], START, names=["a", "b"])
    lines = repr(fit).splitlines()
    assert lines[:2] == [fit.message, f"Evaluations: {fit.nfev} ({fit.nfev} ok)"]
    assert lines[2] == "Best sum of squares: 1"
    assert lines[4].split()[:4] == ["parameter", "best", "std.", "error"]
    assert lines[5].split()[:3] == ["a", "1", f"{fit.stderr[0]:.3g}"]
    assert str(remu.Optimizer(START).result()).endswith("Evaluations: 0")
