"""What a fit does about curved residuals: the kriging model, and a pool's points in the valley."""

import numpy as np
import pytest
from fits import NEAR, START, assert_right, decay, right_fit
from problems import in_any_order

import remu_dist as remu
from remu_dist.models.polynomial import Polynomials
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.solver.evidence.surrogate import rival
from remu_dist.solver.problem.objectives.least_squares import SquaresProblem
from remu_dist.solver.problem.problem import Problem

MIXING = np.random.default_rng(0).normal(size=(40, 4))


def power_laws(x):
    return MIXING @ (x ** np.array([-0.5, 0.1, 0.3, -1]) - 1) + 0.01 * np.cos(np.arange(40))


def test_kriging_spares_evaluations_where_parameters_act_by_powers(monkeypatch):
    def mean_cost():
        starts = np.exp(np.random.default_rng(1).uniform(-1.5, 1.5, (10, 4)))
        fits = [remu.least_squares(power_laws, x0, bounds=(1e-3, np.inf)) for x0 in starts]
        for fit in fits:
            assert_right(fit, right_fit(power_laws, np.ones(4)))
        return np.mean([fit.nfev for fit in fits])

    with_kriging = mean_cost()
    monkeypatch.setattr(rival, "MOST_KRIGED", 0)
    assert with_kriging < 0.9 * mean_cost()


@pytest.mark.parametrize(
    ("workers", "options", "is_used"),
    [
        (1, {}, False),
        (1, {"bounds": (0, 5)}, True),
        (6, {}, True),
        (6, {"weights": (0, 0, 1)}, False),
    ],
)
def test_kriging_is_used_only_where_it_repays_its_time(workers, options, is_used, monkeypatch):
    fits, fitted = [], rival.fitted
    monkeypatch.setattr(rival, "fitted", lambda *given: fits.append(1) or fitted(*given))
    fit = in_any_order(decay, START, "least_squares", workers, **options)
    assert_right(fit, right_fit(decay, NEAR))
    assert bool(fits) == is_used


@pytest.mark.parametrize("pools", [(1, 6), (6, 1)])
def test_a_run_continues_on_a_pool_that_brings_or_drops_kriging(pools, tmp_path):
    def valley(x):
        return np.append(x[0] - 1, 100 * (x[1:] - x[:-1] ** 3))

    for workers, budget in zip(pools, (30, 3000), strict=True):
        problem = Problem.checked("least_squares", [-1.5, 0.5, 0.5], {"max_evals": budget})
        run_virtually(problem, VirtualPool(valley, workers, log_normal(0.5, 0)), tmp_path)
        assert remu.load(tmp_path).success == (budget > 30)
    np.testing.assert_allclose(remu.load(tmp_path).x, 1, rtol=1e-6)


def test_the_value_rises_alike_at_the_end_of_every_level_axis():
    model = Polynomials(np.ones(40), MIXING * [1, 30, 900, 1])
    problem = SquaresProblem(model, np.full(4, -np.inf), np.full(4, np.inf))
    best = np.linalg.lstsq(model.gradient, -model.constant)[0]
    ends = best + problem.level_axes(best, rise=0.1, longest=1e6)
    rises = np.square(model(ends)).sum(axis=1) - np.square(model(best)).sum()
    np.testing.assert_allclose(rises, 0.1, rtol=1e-6)


def test_a_level_axis_is_short_where_a_bound_holds_the_step_and_finite_where_nothing_does():
    model = Polynomials(np.array([10.0, 0]), np.array([[1.0, 0], [0, 0]]))
    problem = SquaresProblem(model, np.array([0, -np.inf]), np.full(2, np.inf))
    lengths = np.abs(problem.level_axes(np.zeros(2), rise=0.1, longest=0.5)).max(axis=0)
    np.testing.assert_allclose(lengths, [np.sqrt(100.1) - 10, 0.5], rtol=1e-3)
