"""Many residuals, many parameters, long histories, and sizes past the limits."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from problems import START, in_any_order, points_of, rosenbrock, rosenbrock_residuals
from scipy.optimize import least_squares

import remu_dist as remu
from remu_dist.solver.evidence.surrogate import builder
from remu_dist.solver.evidence.surrogate.subspace import Subspace
from remu_dist.solver.methods.method import Method

TIMES = np.linspace(0, 5, 3000)
MEASURED = 2 * np.exp(-TIMES) + np.sin(3 * TIMES) + np.random.default_rng(0).normal(0, 0.1, 3000)
GUESS = [1.0, 0.5, 0.5, 2.8]


def curve(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] * np.sin(x[3] * TIMES) - MEASURED


class Vectors:
    def __init__(self, rows):
        self.modelled, self.modelled_count = rows.__getitem__, rows.shape[1]
        self.objective = SimpleNamespace(is_isotropic=True)


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e150])
def test_the_subspace_keeps_every_inner_product_even_of_nearly_equal_vectors(unit):
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=500) + np.logspace(0, -11, 12)[:, None] * rng.normal(size=(12, 500))
    vectors[3], vectors[5] = 0, vectors[4]
    subspace = Subspace(Vectors(unit * vectors), capacity=20)
    subspace.rows([7, 2])
    rows = subspace.rows(range(12)) / unit
    assert rows.shape[1] < 20
    np.testing.assert_allclose(rows @ rows.T, vectors @ vectors.T, rtol=1e-12, atol=1e-10)
    gaps = [np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (rows, vectors)]
    np.testing.assert_allclose(*gaps, rtol=1e-4, atol=1e-13)


@pytest.mark.parametrize(("workers", "spare"), [(1, 150), (1, 3), (8, 3)])
def test_many_residuals_give_scipys_answer(workers, spare, monkeypatch):
    monkeypatch.setattr(
        builder, "SPARE_COORDINATES", spare
    )  # 3 rebuilds the subspace again and again
    fit = in_any_order(curve, GUESS, "least_squares", workers)
    assert fit.success
    assert len(fit.residuals) == len(TIMES)
    np.testing.assert_allclose(fit.x, least_squares(curve, GUESS, xtol=1e-14).x, rtol=1e-5)


def test_a_run_with_many_residuals_continues_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(builder, "SPARE_COORDINATES", 3)
    monkeypatch.setattr(Method, "snapshot_interval", 4)
    unbroken = remu.least_squares(curve, [5, 3, 0.1, 2.7])
    assert unbroken.nfev > 30
    for budget in range(3, unbroken.nfev + 3, 3):
        fit = remu.least_squares(curve, [5, 3, 0.1, 2.7], store=tmp_path, max_evals=budget)
    assert np.array_equal(points_of(fit), points_of(unbroken))


def test_a_large_fit_holds_no_hessian_for_each_residual():
    n, m = 60, 4000
    mixing = np.random.default_rng(0).normal(size=(m, n)) / np.sqrt(n)
    tracemalloc.start()
    fit = in_any_order(
        lambda x: np.sinh(mixing @ (x - 1)), np.full(n, 0.7), "least_squares", 1, max_evals=130
    )
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert fit.fun < 1e-8 * fit.history.value[0]
    assert peak < 8 * m * n * n / 3


def test_the_best_rows_of_a_long_history_are_used():
    rng = np.random.default_rng(0)
    near = 1 + 0.01 * rng.normal(size=(30, 2))
    old = [(x, rosenbrock(x)) for x in [*near, *rng.uniform(3, 5, (2000, 2))]]
    optimizer = remu.Optimizer(START, history=old)
    for _ in range(5):
        proposal = optimizer.ask()
        optimizer.tell(proposal.id, rosenbrock(proposal.x))
    assert optimizer.result().fun < 1e-8


@pytest.mark.parametrize(
    ("x0", "options", "message"),
    [
        (np.ones(501), {}, "x0: found 501; expected at most 500 parameters"),
        (np.ones(100_000), {}, "x0: found 100000; expected at most 10,000 parameters"),
        (START, {"workers": 5000}, "workers: found 5000; expected at most 4,096"),
    ],
)
def test_too_large_a_problem_is_refused_before_anything_runs(x0, options, message):
    with pytest.raises(remu.InputError, match=message):
        remu.minimize(pytest.fail, x0, **options)


@pytest.mark.parametrize(
    ("count", "options", "most"),
    [
        (10_001, {}, "10,000"),
        (501, {"preset": "paper"}, "500"),
        (501, {"points": "2n+1"}, "500"),
        (501, {"weights": [(0, 0, 1)]}, "500"),
        (501, {"starts": 2, "bounds": (0, 2)}, "500"),
    ],
)
def test_so_is_too_large_a_fit(count, options, most):
    with pytest.raises(remu.InputError, match=f"found {count}; expected at most {most} parameters"):
        remu.least_squares(pytest.fail, np.ones(count), **options)


def test_fixed_parameters_do_not_count_toward_the_limit():
    bounds = [(None, None)] * 2 + [(1, 1)] * 600
    fit = in_any_order(rosenbrock_residuals, np.r_[START, [1] * 600], "scalar", 1, bounds=bounds)
    assert fit.success


@pytest.mark.parametrize(
    ("n", "m", "preset", "limit"),
    [
        (2, 5_000_001, "default", "5,000,000"),
        (10_000, 15_001, "default", "15,000"),
        (100, 10_001, "paper", "10,000"),
    ],
)
def test_too_many_residuals_end_the_run_at_the_first_result(n, m, preset, limit):
    fit = in_any_order(lambda x: np.ones(m), np.ones(n), "least_squares", 1, preset=preset)
    assert (fit.nfev, fit.status) == (1, remu.Status.FAILED)
    assert f"{m:,} residuals; with {n} parameters the limit is {limit}." in fit.message
