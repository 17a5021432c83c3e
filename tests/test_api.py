"""`minimize` and `least_squares` in this process."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from problems import START, points_of, rosenbrock, rosenbrock_residuals
from scipy.optimize import Bounds

import remu_dist as remu
from remu_dist import Status


def test_result_and_history():
    before = time.time()
    fit = remu.least_squares(
        lambda x, shift: [*(x - shift), 2], [0, 0], args=(3,), names=["a", "b"]
    )
    assert fit.success
    assert fit.parameters == pytest.approx({"a": 3, "b": 3})
    assert fit.fun == pytest.approx(4)
    np.testing.assert_allclose(fit.residuals, [0, 0, 2], atol=1e-6)
    history = fit.history
    assert list(history.id) == list(range(fit.nfev))
    assert set(history.status) == {"ok"}
    np.testing.assert_allclose(
        history.value, (history.param_a - 3) ** 2 + (history.param_b - 3) ** 2 + 4
    )
    assert before <= history.started.min() <= history.finished.max() <= time.time()


@pytest.mark.parametrize(
    ("solve", "bounds"),
    [
        (remu.minimize, [(None, 0.5), (0, None)]),
        (remu.minimize, Bounds([-np.inf, 0], [0.5, np.inf])),
        (remu.least_squares, ([-np.inf, 0], [0.5, None])),
        (remu.least_squares, (-2, [0.5, 2])),
    ],
)
def test_bounds_as_scipy_takes_them(solve, bounds):
    fit = solve(
        rosenbrock if solve is remu.minimize else rosenbrock_residuals, START, bounds=bounds
    )
    np.testing.assert_allclose(fit.x, [0.5, 0.25], rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"bounds": [(1, -2), (0, 2)]},
            r"bounds of x0: found \(1.0, -2.0\); expected lower <= upper",
        ),
        ({"bounds": [(0, 2), (0, 2)]}, r"x0 \(start of x0\): found -1.2; expected .* \[0.0, 2.0\]"),
        ({"bounds": [(0, 1, 2), (0, 1)]}, "bounds: found"),
        ({"bounds": [(np.nan, 1), (0, 1)]}, r"bounds \(lower\): found"),
        ({"x0": [np.nan, 1]}, "x0: found"),
        ({"x0": []}, "x0: found"),
        ({"x0": ["1", "2"]}, "x0: found"),
        ({"log": True}, "above 0 on a log scale"),
        ({"max_evals": 0}, "max_evals: found 0; expected a whole number, 1 or more"),
        ({"max_eval": 10}, r"max_eval: unknown name \(did you mean 'max_evals'\?\)"),
        ({"workers": 0}, "workers: found 0"),
        ({"workers": 2, "radius": -1}, "radius: found -1"),
        ({"scale": [1, 2, 3]}, "scale: found"),
        ({"scale": 0}, "scale: found"),
        ({"weights": (1, -1, 0)}, "weights: found"),
        ({"points": 2}, "points: found 2; expected a whole number, 3 or more"),
        ({"preset": "best"}, "preset: found 'best'; expected 'default'"),
        ({"preset": "paper", "noisy": True}, "noisy: found True; expected False"),
        ({"points": "n+2"}, "points: found 'n\\+2'"),
        ({"names": ["a", "a"]}, "names: found"),
        ({"timeout": "1h"}, "timeout: found '1h'"),
        ({"address": "nowhere"}, "address: found 'nowhere'"),
        ({"resources": {"GPU": 1}}, "resources: found"),
        ({"workers": 1, "resources": {"GPU": 1.5}}, "resources.GPU: found 1.5"),
        ({"store": __file__}, "store: found"),
        ({"callback": 3}, "callback: found 3"),
        ({"history": 3}, "history: found 3"),
    ],
)
def test_mistakes_are_named_before_anything_runs(options, message, tmp_path):
    calls = []
    with pytest.raises(remu.InputError, match=message):
        remu.minimize(calls.append, **{"x0": START, "store": tmp_path / "run", **options})
    assert not calls
    assert not (tmp_path / "run").exists()


def fails_at(call, fault):
    calls = iter(range(10**6))
    return lambda x: fault() if next(calls) == call else rosenbrock_residuals(x)


@pytest.mark.parametrize(
    ("fault", "status", "error"),
    [
        (lambda: 1 / 0, "failed", "ZeroDivisionError: division by zero"),
        (lambda: sys.exit(3), "failed", "SystemExit: 3"),
        (lambda: None, "failed", "returned None"),
        (lambda: "text", "failed", "found 'text'; expected real numbers"),
        (lambda: [1j, 2], "failed", "expected real numbers"),
        (lambda: [1, np.inf], "failed", "returned inf as output 1"),
        (lambda: [1e200, 1], "failed", "overflows"),
        (lambda: [1, 2, 3], "failed", "returned 3 outputs, but earlier evaluations returned 2"),
        (lambda: os.stat("\udcff" + "☃") or 0, "failed", "FileNotFoundError"),  # noqa: PTH116
        (lambda: time.sleep(60), "timeout", "timed out after 1 s"),
    ],
)
def test_a_failure_is_recorded_and_the_run_goes_on(fault, status, error):
    fit = remu.least_squares(fails_at(4, fault), START, timeout=1)
    assert fit.success
    (failure,) = fit.history.query("status != 'ok'").itertuples()
    assert (failure.id, failure.status) == (4, status)
    assert error in failure.error
    assert np.isnan(failure.value)


def test_the_first_error_is_shown_when_all_fail():
    calls = iter(range(10**6))

    def broken(x):
        raise RuntimeError(f"no licence, call {next(calls)}")

    fit = remu.minimize(broken, START)
    assert fit.status is Status.FAILED
    assert "RuntimeError: no licence, call 0" in fit.message


@pytest.mark.parametrize(
    "objective", [lambda x: x[0], lambda x: -x @ x, lambda x: x[0] + x[1] ** 2]
)
def test_no_minimum_is_no_success(objective):
    assert remu.minimize(objective, [1.0, 1.0]).status is Status.DIVERGED


def test_a_meddling_simulation_changes_nothing():
    buffer = np.zeros(2)

    def meddling(x):
        np.random.seed(0)  # noqa: NPY002
        buffer[:] = rosenbrock_residuals(x)
        x[:] = 0
        return buffer

    plain = remu.least_squares(rosenbrock_residuals, START)
    assert np.array_equal(points_of(remu.least_squares(meddling, START)), points_of(plain))


def test_callback_sees_full_vectors_in_both_signatures():
    points, results = [], []
    options = {"bounds": [(-2, 2), (1, 1)], "max_evals": 9}
    fit = remu.minimize(rosenbrock, START, callback=points.append, **options)
    remu.minimize(
        rosenbrock,
        START,
        callback=lambda intermediate_result: results.append(intermediate_result),
        **options,
    )
    assert np.array_equal(points, [result.x for result in results])
    assert np.array_equal(points[-1], fit.x)
    assert [result.fun for result in results] == list(fit.history.value.cummin())


def stop_iteration(x):
    raise StopIteration


def signalling(number):
    def residuals(x):
        if list(x) == START:
            os.kill(os.getpid(), number)
        return rosenbrock_residuals(x)

    return residuals


@pytest.mark.parametrize(
    ("fun", "options", "status"),
    [
        (rosenbrock_residuals, {"callback": stop_iteration}, Status.CALLBACK),
        (rosenbrock_residuals, {"max_evals": 1}, Status.MAX_EVALS),
        (lambda x: time.sleep(0.6) or x, {"max_time": 1}, Status.MAX_TIME),
        (signalling(signal.SIGINT), {}, Status.INTERRUPTED),
        (signalling(signal.SIGTERM), {}, Status.INTERRUPTED),
    ],
)
def test_each_way_of_stopping_has_its_own_status(fun, options, status, tmp_path):
    handler = signal.getsignal(signal.SIGTERM)
    fit = remu.least_squares(fun, START, store=tmp_path, **options)
    assert (fit.status, fit.success, fit.nfev) == (status, False, 1)
    assert remu.load(tmp_path).status is status
    assert signal.getsignal(signal.SIGTERM) is handler


def test_a_failure_caused_by_ctrl_c_is_not_held_against_the_point(tmp_path):
    def interrupted(x):
        os.kill(os.getpid(), signal.SIGINT)
        raise subprocess.CalledProcessError(-signal.SIGINT, "model")

    assert remu.minimize(interrupted, START, store=tmp_path).nfev == 0
    assert list(remu.minimize(rosenbrock, START, store=tmp_path, max_evals=1).x) == START


def test_noisy_bounded_quadratic_with_a_budget_of_ten_thousand():
    rng = np.random.default_rng(0)
    fit = remu.minimize(
        lambda x: np.sum((x - [0.3, 0.6]) ** 2) + 1e-3 * rng.normal(),
        [0.9, 0.1],
        bounds=[(0, 1)] * 2,
        noisy=True,
        max_evals=10_000,
    )
    assert fit.fun == pytest.approx(0, abs=1e-3)
    np.testing.assert_allclose(fit.x, [0.3, 0.6], atol=0.01)


def test_progress_goes_to_standard_error_and_is_off_by_default(capsys):
    remu.minimize(rosenbrock, START, max_evals=5)
    assert capsys.readouterr() == ("", "")
    remu.least_squares(fails_at(2, lambda: None), START, max_evals=5, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "An evaluation failed: returned None" in err
    assert err.endswith("evaluations 5/5 | busy 0/1 | failures 1\n")


def test_ray_is_imported_only_to_run_on_it(tmp_path):
    program = (
        "import sys, remu_dist as remu; remu.minimize(lambda x: x @ x, [1.0], store='run'); "
        "remu.load('run').history; print({'ray', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"set()\n"


def test_a_callback_may_stop_the_run_with_numpys_true():
    fit = remu.minimize(rosenbrock, START, callback=lambda x: x[1] > 0)
    assert (fit.status, fit.nfev) == (Status.CALLBACK, 1)


@pytest.mark.parametrize("joined", [list, tuple, lambda parts: [parts], np.ma.concatenate])
def test_what_a_mask_hides_is_never_fitted(joined):
    def residuals(x):
        return joined([np.ma.array([x[0] - 1, x[0] + 999], mask=[0, 1]), np.ma.array([x[0], 1])])

    fit = remu.least_squares(residuals, [3.0])
    assert (fit.status, "masked values" in fit.message) == (Status.FAILED, True)
