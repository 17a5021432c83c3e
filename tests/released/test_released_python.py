"""A program written against `remu_dist` 0.1.0. It must keep working, so add but do not edit.

Later versions may add names, and may change the method: no count, path or wording is asserted.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import remu_dist as remu
from remu_dist import InputError, Minimum, Proposal, RemuError, Result, Status, StoreError

TIMES = np.arange(6.0)
MEASURED = np.array([1.1, 2.9, 5.2, 6.8, 9.3, 10.9])
DESIGN = np.column_stack([np.ones(6), TIMES])
FITTED, (SQUARES,), *_ = np.linalg.lstsq(DESIGN, MEASURED)
INVERSE = np.linalg.inv(DESIGN.T @ DESIGN)

PROBLEM_KEYWORDS = (
    *("bounds", "names", "log", "scale", "radius", "tol", "max_evals", "seed", "noisy", "preset"),
    *("weights", "points", "starts", "maximize", "loss", "f_scale", "priors", "absolute_sigma"),
    *("uncertainty", "workers", "history"),
)
KEYWORDS = (
    *PROBLEM_KEYWORDS,
    *("address", "resources", "wait_for_resources", "store", "force", "timeout", "max_time"),
    *("grace", "args", "callback", "progress"),
)


def line(x):
    return DESIGN @ x - MEASURED


def squares(x):
    return line(x) @ line(x)


def valley(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def by_hand(fun, x0, objective="scalar", **keywords):
    optimizer = remu.Optimizer(x0, objective, **keywords)
    while not optimizer.done:
        proposal = optimizer.ask()
        optimizer.tell(proposal.id, fun(proposal.x))
    return optimizer.result()


def by_scipy(fun, x0, args=(), bounds=None, tol=None, callback=None, **options):
    given = {"bounds": bounds, "tol": tol, "callback": callback, "options": options}
    return optimize.minimize(fun, x0, args, method=remu.scipy_method, **given)


def points_of(fit):
    return fit.history.filter(like="param_").to_numpy()


@pytest.fixture(params=["minimize", "least_squares", "Optimizer"])
def fit_line(request):
    """Each way to fit the line, from (0.5, 0.5)."""
    return {
        "minimize": partial(remu.minimize, squares, [0.5, 0.5]),
        "least_squares": partial(remu.least_squares, line, [0.5, 0.5]),
        "Optimizer": partial(by_hand, line, [0.5, 0.5], "least_squares"),
    }[request.param]


@pytest.fixture(params=["function", "Optimizer"])
def minimize(request):
    return remu.minimize if request.param == "function" else by_hand


@pytest.fixture(params=["function", "Optimizer"])
def least_squares(request):
    by_objective = partial(by_hand, objective="least_squares")
    return remu.least_squares if request.param == "function" else by_objective


@pytest.fixture(params=["minimize", "least_squares", "scipy_method"])
def run(request):
    """Each way that makes the calls itself, given a function of residuals."""

    def run(residuals, x0, **keywords):
        if request.param == "least_squares":
            return remu.least_squares(residuals, x0, **keywords)
        solve = remu.minimize if request.param == "minimize" else by_scipy
        return solve(lambda *given: np.square(residuals(*given)).sum(), x0, **keywords)

    return run


def test_a_subprocess_runs_the_same_copy(tmp_path):
    program = "import remu_dist; print(remu_dist.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.strip() == remu.__file__


def test_errors():
    assert issubclass(RemuError, Exception)
    assert issubclass(StoreError, RemuError)
    assert all(issubclass(InputError, base) for base in (RemuError, ValueError, TypeError))
    assert not issubclass(StoreError, InputError)


def test_statuses_are_their_names_in_lower_case():
    names = "RUNNING CONVERGED MAX_EVALS MAX_TIME CALLBACK INTERRUPTED FAILED BLOCKED DIVERGED"
    for name in (*names.split(), "ROUNDED"):
        member = Status[name]
        assert member is getattr(Status, name) is Status(name.lower())
        assert member == member.value == str(member) == name.lower()


@pytest.mark.parametrize(
    ("solve", "fun", "keywords"),
    [
        (remu.minimize, squares, KEYWORDS),
        (remu.least_squares, line, KEYWORDS),
        (by_hand, squares, PROBLEM_KEYWORDS),
        (remu.scipy_method, squares, (*KEYWORDS, "maxfev", "maxiter", "disp", "jac")),
    ],
    ids=["minimize", "least_squares", "Optimizer", "scipy_method"],
)
def test_none_is_the_default_and_a_misspelling_gets_a_hint(solve, fun, keywords):
    plain, explicit = solve(fun=fun, x0=[0, 0]), solve(fun, [0, 0], **dict.fromkeys(keywords))
    assert (list(explicit.x), explicit.nfev) == (list(plain.x), plain.nfev)
    assert plain.x == pytest.approx(FITTED, abs=1e-5)
    with pytest.raises(InputError, match=r"(?is)max_eval\b.*did you mean\W+max_evals"):
        solve(fun, [0, 0], max_eval=5)


@pytest.mark.parametrize("keyword", [each for each in KEYWORDS if each != "args"])
def test_a_bad_value_is_refused_before_anything_runs(keyword):
    calls = []
    with pytest.raises(InputError):
        remu.least_squares(calls.append, [1, 1], **{keyword: object()})
    assert calls == []


@pytest.mark.parametrize(
    "keywords",
    [
        {"log": True, "bounds": optimize.Bounds(0.01, 100)},
        {"log": [False, True]},
        {"scale": 2},
        {"scale": [1, 3], "radius": 0.5},
        {"tol": 1e-7},
        {"preset": "default", "starts": 1, "noisy": False},
        {"preset": "paper"},
        {"preset": "paper-simple"},
        {"preset": "paper-full", "max_evals": 40},  # without a budget, 0.1.0 hangs at the answer
        {"weights": (1, 1, 1)},
        {"weights": [(0, 0, 1), (0, 1, 0)], "points": 5},
        {"points": "2n+1"},
        {"points": "n+3"},
    ],
    ids=str,
)
def test_method_options_reach_the_answer(fit_line, keywords):
    assert fit_line(**keywords).x == pytest.approx(FITTED, abs=1e-3)


def test_scale_and_radius_size_the_first_moves(fit_line):
    moves = points_of(fit_line(scale=[1, 100], radius=1e-4, max_evals=3)) - 0.5
    assert 0 < np.abs(moves / [1, 100]).max() < 1e-3


def test_a_seed_repeats_a_run(fit_line):
    options = {"bounds": optimize.Bounds(0, 5), "starts": 2, "max_evals": 30}
    first, again, other = (points_of(fit_line(seed=seed, **options)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_loose_tol_stops_sooner(minimize):
    loose, tight = (minimize(lambda x: np.sum((x - 1) ** 4), [3, 2], tol=t) for t in (1e-2, 1e-9))
    assert loose.success
    assert loose.nfev < tight.nfev


def test_max_evals(fit_line):
    fit = fit_line(max_evals=3)
    assert (fit.status, fit.success) == (Status.MAX_EVALS, False)
    assert 0 < fit.nfev <= 3


def test_bounds_in_each_form(minimize, least_squares):
    answer = [np.mean(MEASURED - 1.5 * TIMES), 1.5]
    for fit in (
        minimize(squares, [0, 0], bounds=[(None, None), (-1, 1.5)]),
        minimize(squares, [0, 0], bounds=optimize.Bounds([-9, -1], [9, 1.5])),
        least_squares(line, [0, 0], bounds=([-np.inf, -1], [np.inf, 1.5])),
    ):
        assert fit.x == pytest.approx(answer, abs=1e-5)
        assert fit.flags == {"x1": "on a bound"}
        assert fit.history.param_x1.between(-1, 1.5).all()
    fixed = least_squares(line, [0, 1.5], bounds=([-9, 1.5], [9, 1.5]))
    assert (fixed.x, fixed.flags) == (pytest.approx(answer), {"x1": "fixed"})
    assert np.isnan(fixed.stderr[1])


def test_maximize(minimize):
    fit = minimize(lambda x: 7 - squares(x), [0, 0], maximize=True)
    assert fit.x == pytest.approx(FITTED, abs=1e-5)
    assert fit.fun == fit.history.value.max() == fit.minima[0].fun == pytest.approx(7 - SQUARES)
    assert (fit.residuals, fit.stderr, fit.covariance, fit.correlation) == (None,) * 4
    assert fit.confidence_intervals() is None


def test_noisy(minimize):
    noise = np.random.default_rng(0).normal
    fit = minimize(lambda x: (x - 1) @ (x - 1) + 0.01 * noise(), [3, 2], noisy=True, max_evals=150)
    assert fit.x == pytest.approx([1, 1], abs=0.15)


def test_starts_and_minima(least_squares):
    def wells(x):
        return [x[0] ** 2 - 4, (x[0] - 3) / 10]

    fit = least_squares(wells, [-3], bounds=(-5, 5), names=["k"], starts=2, max_evals=150)
    left, _, right = sorted(np.roots([4, 0, -16 + 0.02, -0.06]))  # of the derivative
    assert fit.success
    assert fit.history.region.nunique() > 1
    for minimum, k in zip(fit.minima, (right, left), strict=True):
        assert isinstance(minimum, Minimum)
        assert minimum.x == pytest.approx([k], abs=1e-5)
        assert minimum.parameters == {"k": minimum.x[0]}
        assert (minimum.fun, minimum.converged) == (
            pytest.approx(np.square(wells([k])).sum()),
            True,
        )


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan"])
def test_losses_are_scipys(least_squares, loss):
    def spoilt(x):
        return line(x) + 3 * (TIMES == 2)

    ours = least_squares(spoilt, [1, 2], loss=loss, f_scale=0.5)
    theirs = optimize.least_squares(spoilt, [1, 2], loss=loss, f_scale=0.5, ftol=1e-14)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert ours.fun == pytest.approx(2 * theirs.cost)
    assert ours.residuals == pytest.approx(spoilt(ours.x))


def test_priors_and_absolute_sigma(least_squares):
    fit = least_squares(line, [0, 0], names=["a", "b"], priors={"a": (3, 0.5)})
    covariance = np.linalg.inv(DESIGN.T @ DESIGN + np.diag([4, 0]))
    assert fit.x == pytest.approx(covariance @ (DESIGN.T @ MEASURED + [12, 0]))
    assert fit.fun == pytest.approx(squares(fit.x) + 4 * (fit.x[0] - 3) ** 2)
    assert fit.covariance == pytest.approx(covariance, rel=0.01)
    known = least_squares(line, [0, 0], absolute_sigma=True)
    assert known.covariance == pytest.approx(INVERSE, rel=0.01)


def test_no_probes_without_uncertainty(least_squares):
    def printed(x):
        return np.round(x[0] * np.exp(x[1] * TIMES) - MEASURED, 6)

    assert least_squares(printed, [1, 0.1]).stderr is not None
    assert "probe" not in set(least_squares(printed, [1, 0.1], uncertainty=False).history.kind)


def test_a_parameter_that_the_data_do_not_fix_is_flagged(least_squares):
    fit = least_squares(lambda x: line([x[0] + x[1], x[2]]), [1, 1, 1])
    assert fit.flags == {"x0": "not determined", "x1": "not determined"}


def test_the_result(least_squares):
    fit = least_squares(line, [0, 0], names=["offset", "slope"])
    covariance = INVERSE * SQUARES / 4
    stderr = np.sqrt(covariance.diagonal())
    assert isinstance(fit, Result)
    assert isinstance(fit.x, np.ndarray)
    assert fit.status is Status.CONVERGED
    assert (fit.x, fit.fun) == (pytest.approx(FITTED), pytest.approx(SQUARES))
    assert fit.parameters == {"offset": fit.x[0], "slope": fit.x[1]}
    assert list(fit.residuals) == list(line(fit.x))
    assert (fit.success, fit.flags, fit.nfev) == (True, {}, len(fit.history))
    assert fit.covariance == pytest.approx(covariance, rel=0.01)
    assert fit.stderr == pytest.approx(stderr, rel=0.01)
    assert fit.correlation == pytest.approx(covariance / np.outer(stderr, stderr), rel=0.01)
    for level, intervals in (
        (0.95, fit.confidence_intervals()),
        (0.5, fit.confidence_intervals(0.5)),
        (0.99, fit.confidence_intervals(level=0.99)),
    ):
        sides = np.outer(stderr, stats.t.interval(level, 4))
        assert intervals - FITTED[:, None] == pytest.approx(sides, rel=0.01)
    assert [(list(each.x), each.converged) for each in fit.minima] == [(list(fit.x), True)]
    assert fit.message
    assert all(text in str(fit) for text in (fit.message, "offset", "slope"))
    assert pickle.loads(pickle.dumps(fit)).parameters == fit.parameters


def test_the_history_with_failures_and_a_timeout():
    calls, begun = [], time.time()

    def troubled(x):
        calls.append(x.tolist())
        if len(calls) == 2:
            raise KeyError("no mesh")
        time.sleep(30 * (len(calls) == 3))
        return line(x) * (np.nan if len(calls) == 4 else 1)

    fit = remu.least_squares(troubled, [0, 0], names=["a", "b"], timeout=0.5)
    rows, good = fit.history, fit.history.query("status == 'ok'")
    assert isinstance(rows, pd.DataFrame)
    assert fit.x == pytest.approx(FITTED)
    assert list(rows.id) == list(range(fit.nfev))
    assert list(rows.status[:5]) == ["ok", "failed", "timeout", "failed", "ok"]
    assert rows.kind[0] == "start"
    assert "step" in set(rows.kind)
    assert rows[["param_a", "param_b"]].to_numpy().tolist() == calls
    assert "no mesh" in rows.error[1]
    assert (np.isnan(rows.value[1]), rows.residuals[1]) == (True, None)
    assert good.error.isna().all()
    assert list(good.value) == pytest.approx([each @ each for each in good.residuals])
    assert ((begun <= rows.started) & (rows.started <= rows.finished)).all()
    assert rows.finished.max() <= time.time()
    assert all(isinstance(each, str) for each in rows.worker)


@pytest.mark.parametrize("form", ["result", "store", "frame", "file", "pairs"])
def test_history_costs_no_budget(least_squares, form, tmp_path):
    earlier = remu.least_squares(line, [0, 0], max_evals=3, store=tmp_path / "store")
    pairs = [(x, line(x)) for x in points_of(earlier)]
    columns = ["x0", "param_x1", *(f"residual_{i}" for i in range(6))]
    frame = pd.DataFrame([np.concatenate(pair) for pair in pairs], columns=columns)
    frame.to_csv(file := tmp_path / "rows.csv", index=False)
    forms = {"result": earlier, "store": tmp_path / "store", "frame": frame, "file": str(file)}
    fit = least_squares(line, [0, 0], history=forms.get(form, pairs))
    assert list(fit.history.query("kind == 'given'").value) == list(earlier.history.value)
    assert fit.nfev == len(fit.history) - earlier.nfev
    assert fit.x == pytest.approx(FITTED)


def test_a_scalar_history_has_a_value_column(minimize):
    frame = pd.DataFrame({"x0": [FITTED[0]], "x1": [FITTED[1]], "value": [SQUARES]})
    assert minimize(squares, [0, 0], history=frame, max_evals=1).fun == pytest.approx(SQUARES)


def test_args(run):
    assert run(lambda x, a, b: x - [a, b], [0, 0], args=(3, 4)).x == pytest.approx([3, 4], abs=1e-5)


def test_a_class_is_built_once():
    built = []

    class Model:
        def __init__(self, target):
            built.append(target)

        def __call__(self, x):
            return x - built[0]

    assert remu.least_squares(Model, [0], args=(3,)).x == pytest.approx([3])
    assert built == [3]


def test_store_load_and_force(run, tmp_path):
    calls = []

    def counted(x):
        calls.append(tuple(x))
        return line(x)

    first = run(counted, [0, 0], store=str(tmp_path), max_evals=3)
    assert remu.load(store=tmp_path).fun == first.fun
    whole = run(counted, [0, 0], store=tmp_path, max_evals=500)
    assert whole.x == pytest.approx(FITTED, abs=1e-5)
    assert run(counted, [0, 0], store=tmp_path).nfev == whole.nfev == len(calls) == len(set(calls))
    assert remu.load(str(tmp_path)).status is Status.CONVERGED
    with pytest.raises(StoreError):
        run(line, [1, 1], store=tmp_path)
    assert run(line, [1, 1], store=tmp_path, force=True).fun == pytest.approx(SQUARES)
    with pytest.raises(StoreError):
        remu.load(tmp_path / "nothing")


def test_callbacks(run):
    points, bests = [], []

    def watch(intermediate_result):
        bests.append(intermediate_result)
        if len(bests) == 2:
            raise StopIteration

    fit = run(line, [0, 0], callback=lambda x: points.append(x) or len(points) == 2, grace=1)
    assert (fit.status in (Status.CALLBACK, 99), fit.success) == (True, False)
    assert (len(points), list(points[-1])) == (2, list(fit.x))
    fit = run(line, [0, 0], callback=watch)
    assert fit.status in (Status.CALLBACK, 99)
    assert (list(bests[-1].x), bests[-1].fun, bests[-1].nfev) == (list(fit.x), fit.fun, fit.nfev)


def test_it_is_silent_without_progress_and_logs(run, capfd, caplog):
    with caplog.at_level(logging.INFO, "remu_dist"):
        fit = run(line, [0, 0], max_evals=3)
    assert fit.message in caplog.messages
    assert capfd.readouterr() == ("", "")
    run(line, [0, 0], max_evals=3, progress=True)
    assert list(map(bool, capfd.readouterr())) == [False, True]


@pytest.mark.parametrize(
    ("fun", "keywords", "status", "code"),
    [
        (squares, {}, Status.CONVERGED, 0),
        (valley, {"max_evals": 5}, Status.MAX_EVALS, 1),
        (lambda x: time.sleep(0.05) or valley(x), {"max_time": 0.2}, Status.MAX_TIME, 2),
        (lambda x: os.kill(os.getpid(), signal.SIGTERM) or 1, {}, Status.INTERRUPTED, 3),
        (lambda x: 1 / 0, {}, Status.FAILED, 4),
        (lambda x: np.sum((x - [2, 1]) ** 2) if x.sum() <= 1 else np.nan, {}, Status.BLOCKED, 5),
        (lambda x: -x @ x, {}, Status.DIVERGED, 6),
        (valley, {"callback": lambda x: True}, Status.CALLBACK, 99),
    ],
)
def test_each_way_to_stop_and_its_scipy_code(fun, keywords, status, code):
    fit, found = remu.minimize(fun, [-1, 0.5], **keywords), by_scipy(fun, [-1, 0.5], **keywords)
    assert (fit.status, found.status) == (status, code)
    assert fit.success == found.success == (code == 0)
    assert np.isnan(fit.fun) == (status is Status.FAILED)


def test_optimizer_takes_results_in_any_order():
    optimizer, running = remu.Optimizer(x0=[0, 0], objective="least_squares", workers=3), []
    assert (optimizer.result().status, optimizer.result().nfev) == (Status.RUNNING, 0)
    first = optimizer.ask()
    assert isinstance(first, Proposal)
    assert (first.id, list(first.x), first.kind) == (0, [0, 0], "start")
    optimizer.tell(id=first.id, values=line(first.x))
    with pytest.raises(InputError):
        optimizer.tell(first.id, line(first.x))
    failures = [None, np.full(6, np.nan), np.full(6, np.inf)]
    while not optimizer.done:
        while proposal := optimizer.ask():
            running.append(proposal)
        assert len(running) <= 3
        proposal = running.pop()
        optimizer.tell(proposal.id, failures.pop() if failures else line(proposal.x))
    fit = optimizer.result()
    assert (running, optimizer.ask(), fit.success) == ([], None, True)
    assert list(fit.history.status).count("failed") == 3
    assert fit.x == pytest.approx(FITTED)


def test_scipy_method(capfd):
    for bounds in ([(None, 0.5), (None, None)], optimize.Bounds([-2, -2], [0.5, 2])):
        found = by_scipy(valley, [-1.2, 1], bounds=bounds, tol=1e-7, seed=1, scale=1)
        assert isinstance(found, optimize.OptimizeResult)
        assert (found.x, found.fun) == (pytest.approx([0.5, 0.25], abs=1e-4), pytest.approx(0.25))
        assert found.nit == found.nfev
        assert found.message
    assert by_scipy(valley, [0, 0], maxfev=4).nfev <= 4
    assert by_scipy(valley, [0, 0], maxiter=4, disp=True).nfev <= 4
    assert capfd.readouterr().err
    direct = remu.scipy_method(lambda x, top: top - squares(x), [0, 0], (7,), maximize=True)
    assert direct.fun == pytest.approx(7 - SQUARES)
    with pytest.raises(InputError):
        remu.scipy_method(valley, [0, 0], constraints={"type": "neither", "fun": valley})
    for derivative in ("jac", "hess", "hessp"):
        with pytest.warns(RuntimeWarning):
            assert remu.scipy_method(squares, [0, 0], **{derivative: pytest.fail}).success
