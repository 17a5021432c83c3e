"""The paper's algorithms."""

from itertools import pairwise

import numpy as np
import pytest
from problems import PAPER_TRIPLES, START, in_any_order, points_of, rosenbrock, rosenbrock_residuals
from scipy.optimize import Bounds

import remu_dist as remu
from remu_dist import analysis

presets = pytest.mark.parametrize("preset", ["paper", "paper-simple", "paper-full"])


def bowl(x):
    return np.r_[x - 1, np.sin(x[:-1] - x[1:])]


def test_table_1_agrees_with_a_100_digit_computation():
    options = {"preset": "paper-simple", "scale": 1, "radius": 1e-4, "max_evals": 16}
    found = [
        remu.minimize(rosenbrock, [1.04, 1.1], weights=w, **options).fun for w in PAPER_TRIPLES
    ]
    assert found == pytest.approx(
        [0.00155, 7e-5, 0.00215, 0.00215, 7e-5, 0.00215, 0.00215], abs=5e-6
    )


@presets
@pytest.mark.parametrize("objective", ["scalar", "least_squares"])
@pytest.mark.parametrize("points", ["2n+1", "n+3"])
def test_converges_within_bounds(preset, objective, points):
    bounds = Bounds(0, [0.5, 3, 3, 3])
    options = {"preset": preset, "points": points, "bounds": bounds}
    fit = in_any_order(bowl, np.zeros(4), objective, 1, **options)
    assert fit.success
    assert fit.fun == pytest.approx(remu.least_squares(bowl, np.zeros(4), bounds=bounds).fun)
    assert ((bounds.lb <= points_of(fit)) & (points_of(fit) <= bounds.ub)).all()


@presets
@pytest.mark.parametrize(("points", "count"), [("2n+1", 9), ("n+3", 7)])
@pytest.mark.parametrize("weights", PAPER_TRIPLES)
def test_models_interpolate_exactly(preset, points, count, weights):
    iterations = analysis.trace(
        lambda x: np.sum(bowl(x) ** 2),
        np.zeros(4),
        preset=preset,
        points=points,
        weights=weights,
        max_evals=25,
    )
    assert max(len(each.points) for each in iterations) == count
    for each in iterations:
        assert each.model(each.points) == pytest.approx(each.values, abs=1e-7)


def test_simple_replaces_the_farthest_point_and_follows_rho():
    iterations = analysis.trace(rosenbrock, START, preset="paper-simple", radius=0.5, max_evals=40)
    factors = set()
    for old, new in pairwise(iterations):
        (dropped,) = set(map(tuple, old.points)) - set(map(tuple, new.points))
        (trial,) = set(map(tuple, new.points)) - set(map(tuple, old.points))
        assert dropped == tuple(max(old.points, key=lambda y: np.linalg.norm(y - new.centre)))
        ratio = (rosenbrock(old.centre) - rosenbrock(trial)) / (
            old.model(old.centre) - old.model(trial)
        )
        assert tuple(new.centre) == (trial if ratio >= 0.25 else tuple(old.centre))
        assert new.radius / old.radius == (2 if ratio >= 0.75 else 1 if ratio >= 0.25 else 0.5)
        factors.add(new.radius / old.radius)
    assert factors == {0.5, 1, 2}


def test_algorithm_2_moves_to_the_weights_that_predicted_the_step_better():
    options = {"preset": "paper", "radius": 1, "max_evals": 60}
    iterations = analysis.trace(rosenbrock, START, **options)
    history = remu.minimize(rosenbrock, START, scale=1, **options).history
    steps, switches = history[history.kind == "step"].filter(like="param_").to_numpy(), 0
    for old, new in pairwise(iterations):
        if new.weights != old.weights:
            switches += 1
            trial = steps[history.id[history.kind == "step"] == old.evaluations][0]
            actual = rosenbrock(trial) - rosenbrock(old.centre)

            def miss(weights, old=old, trial=trial, actual=actual):
                # This preset applies its weights in units of the radius.
                unscaled = np.divide(weights, [old.radius**4, old.radius**2, 1])
                model = analysis.update(old.previous, old.points, old.values, unscaled, old.radius)
                return abs(actual / (model(trial) - model(old.centre)) - 1)

            assert miss(new.weights) <= miss(old.weights) + 1e-6
    assert switches >= 3


def test_only_the_full_algorithm_1_takes_improvement_steps():
    kinds = [
        set(remu.minimize(rosenbrock, START, preset=p).history.kind)
        for p in ("paper-simple", "paper-full")
    ]
    assert kinds == [{"start", "step"}, {"start", "step", "improve"}]


@presets
def test_tiny_units_do_not_pass_for_convergence(preset):
    fit = remu.minimize(lambda x: 1e-18 * rosenbrock(x), START, preset=preset)
    np.testing.assert_allclose(fit.x, 1, rtol=1e-2)


@presets
def test_a_flat_function_ends(preset):
    assert remu.minimize(lambda x: 1.0, START, preset=preset).success


@presets
@pytest.mark.parametrize("call", [0, 1, 9])
def test_one_failure(preset, call):
    calls = iter(range(10**6))
    fit = remu.minimize(
        lambda x: None if next(calls) == call else rosenbrock(x), START, preset=preset
    )
    assert fit.fun < 1e-8


@presets
def test_a_pool_changes_nothing_but_the_order(preset):
    alone, pooled = (
        in_any_order(rosenbrock_residuals, START, "scalar", workers, preset=preset, max_evals=40)
        for workers in (1, 4)
    )
    assert np.array_equal(points_of(pooled)[pooled.history.id.argsort()], points_of(alone))


@presets
def test_continuing_is_exact(preset, tmp_path):
    for budget in range(1, 31):
        fit = remu.minimize(rosenbrock, START, preset=preset, max_evals=budget, store=tmp_path)
    unbroken = remu.minimize(rosenbrock, START, preset=preset, max_evals=30)
    assert np.array_equal(points_of(fit), points_of(unbroken))


@presets
def test_rows_that_the_replay_does_not_expect_are_not_wasted(preset):
    """As when other hardware rounds differently."""
    rows = remu.minimize(rosenbrock, START, max_evals=70)
    solver = remu.Optimizer(START, preset=preset)._solver
    solver.restore(rows._evaluations, inherited=0)
    assert np.linalg.norm(solver.ask().x - rows.x) < 0.2


def test_known_points_do_not_replace_each_other_for_ever():
    design = np.column_stack([np.ones(6), np.arange(6.0)])
    measured = np.array([1.1, 2.9, 5.2, 6.8, 9.3, 10.9])
    fit = remu.minimize(
        lambda x: (design @ x - measured) @ (design @ x - measured), [0.5, 0.5], preset="paper-full"
    )
    assert fit.success
    np.testing.assert_allclose(fit.x, np.linalg.lstsq(design, measured)[0], rtol=1e-6)
