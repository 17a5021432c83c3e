"""Robust losses, maximizing, and warm starts from files."""

import numpy as np
import pandas as pd
import pytest
from problems import START, WELLS, points_of, rosenbrock, rosenbrock_residuals, wells
from scipy import optimize

import remu_dist as remu
from remu_dist.solver.problem.likelihood import LOSSES

TIMES = np.linspace(0, 4, 25)
MEASURED = 5 * np.exp(-0.8 * TIMES) + 0.05 * np.random.default_rng(0).normal(size=25)
MEASURED[[4, 17]] += 3


def misfit(x):
    return x[0] * np.exp(-x[1] * TIMES) - MEASURED


@pytest.mark.parametrize("loss", LOSSES)
def test_losses_are_scipys(loss):
    theirs = optimize.least_squares(misfit, [4, 1], loss=loss, f_scale=0.2, ftol=1e-14, xtol=1e-14)
    fit = remu.least_squares(misfit, [4, 1], loss=loss, f_scale=0.2)
    np.testing.assert_allclose(fit.x, theirs.x, rtol=1e-5)
    np.testing.assert_array_equal(fit.residuals, misfit(fit.x))
    assert (fit.fun, fit.success) == (pytest.approx(2 * theirs.cost), True)
    assert fit.nfev < 70


@pytest.mark.parametrize("loss", LOSSES.values())
def test_the_losses_derivatives(loss):
    z, h = np.array([0.1, 0.7, 1.5, 20]), 1e-6
    for function, derivative in ((loss.rho, loss.slope), (loss.slope, loss.curvature)):
        np.testing.assert_allclose(
            (function(z + h) - function(z - h)) / 2 / h, derivative(z), rtol=1e-5
        )


def test_a_store_may_be_continued_under_another_loss_and_back(tmp_path):
    plain = remu.least_squares(misfit, [4, 1], store=tmp_path)
    robust = remu.least_squares(misfit, [4, 1], store=tmp_path, loss="huber")
    assert robust.fun == pytest.approx(remu.least_squares(misfit, [4, 1], loss="huber").fun)
    assert robust.history.value[0] < plain.history.value[0]
    assert remu.least_squares(misfit, [4, 1], store=tmp_path).fun == pytest.approx(plain.fun)


def test_maximizing_mirrors_minimizing_and_shows_the_users_sign(tmp_path):
    seen = []
    fit = remu.minimize(
        lambda x: -wells(x),
        [0.55, 0.15],
        maximize=True,
        store=tmp_path,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        **(options := {"bounds": [(0, 1)], "starts": 3, "max_evals": 300}),
    )
    assert np.array_equal(points_of(fit), points_of(remu.minimize(wells, [0.55, 0.15], **options)))
    np.testing.assert_allclose(fit.x, WELLS[0], atol=1e-6)
    assert [each.fun for each in fit.minima] == pytest.approx([3, 2, 1])
    assert fit.fun == seen[-1] == fit.history.value.max() == remu.load(tmp_path).fun
    again = remu.minimize(wells, [0, 0], maximize=True, history=fit.history, max_evals=1)
    assert again.fun == fit.fun


@pytest.mark.parametrize(
    ("solve", "options", "message"),
    [
        (remu.least_squares, {"loss": "l1"}, "loss: found 'l1'; expected 'linear' or 'soft_l1'"),
        (remu.least_squares, {"f_scale": 0}, "f_scale: found 0"),
        (remu.least_squares, {"priors": {"k": (0, 1)}}, "priors.k: unknown name"),
        (remu.least_squares, {"priors": {"x0": (0, 0)}}, "priors.x0: found"),
        (remu.least_squares, {"priors": [(0, 1)]}, "priors: found"),
        (remu.least_squares, {"maximize": True}, "maximize: found True"),
        (remu.minimize, {"loss": "huber"}, "only least squares"),
        (remu.minimize, {"priors": {"x0": (0, 1)}}, "only least squares"),
        (remu.minimize, {"history": "absent.csv"}, "history: absent.csv: no such file"),
        (remu.minimize, {"history": "/"}, "history: no store in"),
    ],
)
def test_mistakes(solve, options, message):
    with pytest.raises(remu.InputError, match=message):
        solve(pytest.fail, [1.0], **options)


def test_a_warm_start_from_a_table_of_ones_own(tmp_path):
    (tmp_path / "old.csv").write_text(
        "Tried in May\nB;a;value\n0,9;0,95;0,003125\n1;2;\n", "utf-16"
    )
    with pytest.warns(UserWarning, match="using 1 of 2 rows"):
        fit = remu.minimize(
            rosenbrock, START, names=["a", "b"], history=tmp_path / "old.csv", max_evals=1
        )
    assert (list(fit.x), fit.fun) == ([0.95, 0.9], 0.003125)


def test_a_warm_start_from_a_store_or_a_frame_of_residuals(tmp_path):
    first = remu.least_squares(rosenbrock_residuals, START, store=tmp_path, max_evals=10)
    frame = pd.DataFrame(points_of(first), columns=["x0", "x1"])
    frame[["residual_0", "residual_1"]] = np.array(list(first.history.residuals))
    for history in (str(tmp_path), frame, first.history):
        fit = remu.least_squares(rosenbrock_residuals, START, history=history, max_evals=1)
        assert list(fit.history.value[:10]) == list(first.history.value)
