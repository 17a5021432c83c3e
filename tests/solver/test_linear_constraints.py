"""No evaluated point breaks a linear constraint, and the answer is the constrained minimum."""

import numpy as np
import pytest
from constrained import by_slsqp, decay, decay_jacobian, shuffled
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import points_of, rosenbrock, wells
from scipy.linalg import null_space
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import remu_dist as remu
from remu_dist.solver.problem.linear.polytope import Polytope

pytestmark = pytest.mark.filterwarnings("ignore:The start breaks", "ignore:Equality and inequ")
INF = np.inf


def excess_of(fit, constraint):
    values, terms = (a(points_of(fit)) @ a(constraint.A).T for a in (np.asarray, np.abs))
    return np.maximum(constraint.lb - values, values - constraint.ub) / terms.clip(min=1)


@pytest.mark.parametrize("workers", [1, 5])
@pytest.mark.parametrize("seed", range(8))
def test_degenerate_corners_in_odd_units(seed, workers):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 6)
    units, inside = (
        10.0 ** rng.integers(-6, 7, count),
        rng.random(count) * (rng.random(count) < 0.8),
    )
    rows = rng.integers(-2, 3, (count + 2, count)).astype(float)
    upper = rows @ inside + rng.random(count + 2) * (rng.random(count + 2) < 0.5)
    lower = np.where(np.arange(count + 2) < seed % 2, rows @ inside, -INF)
    mixture, target = rng.normal(size=(9, count)), rng.uniform(-1, 2, count)

    def value(z):
        return np.cosh(mixture @ (z - target) / 3).sum()

    constraint = LinearConstraint(rows / units, lower, upper)
    start = rng.random(count) if seed % 3 else inside
    fit = shuffled(
        lambda x: value(x / units),
        start * units,
        workers=workers,
        bounds=[(0, None)],
        constraints=constraint,
    )
    right = by_slsqp(
        value, inside, bounds=Bounds(0, INF), constraints=LinearConstraint(rows, lower, upper)
    )
    assert (fit.success, fit.fun) == (True, pytest.approx(right.fun, rel=1e-7))
    assert excess_of(fit, constraint).max() < 1e-11
    assert points_of(fit).min() >= 0


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 10**6))
def test_a_projection_is_the_nearest_point(seed):
    rng = np.random.default_rng(seed)
    rows, limits, point = rng.normal(size=(5, 3)), rng.random(5), 3 * rng.normal(size=3)
    polytope = Polytope(-np.ones(3), np.full(3, INF), rows, limits)
    inside = {"bounds": Bounds(-1, INF), "constraints": LinearConstraint(rows, -INF, limits)}
    right = by_slsqp(lambda x: (x - point) @ (x - point), np.zeros(3), **inside)
    found = polytope.nearest(point)
    assert polytope.contains(found)
    np.testing.assert_allclose(found, right.x, atol=1e-5)


def test_a_start_outside_is_moved_with_a_warning(tmp_path):
    options = {"constraints": {"total": LinearConstraint([1, 1, 1], 1, 1)}, "bounds": [(0, 2)]}
    for budget in (3, 6):
        with pytest.warns(UserWarning, match="The start breaks total, so it was moved"):
            fit = remu.minimize(sum, [1, 0.6, 0], max_evals=budget, store=tmp_path, **options)
    assert points_of(fit)[0] == pytest.approx([0.7, 0.3, 0], abs=1e-12)
    assert fit.nfev <= 6


@pytest.mark.parametrize("dust", [0, 1e-13])
def test_a_start_that_a_projection_left_beside_zero_has_no_size(dust):
    target, total = np.array([0.1, 0.2, 0.3, 0.4]), LinearConstraint(np.ones(4), 1, 1)
    start = [1 - 3 * dust, dust, dust, dust]
    fit = remu.minimize(
        lambda x: np.cosh(x - target).sum(), start, bounds=[(0, None)], constraints=total
    )
    np.testing.assert_allclose(fit.x, target, atol=1e-5)
    assert fit.nfev < 50


def test_inequalities_that_leave_no_room_are_an_equality():
    both = [LinearConstraint([1, 1], 1, INF), LinearConstraint([2, 2], -INF, 2)]
    fit = remu.minimize(lambda x: x[0] ** 2 + 3 * x[1] ** 2, [1, 0], constraints=both)
    assert (fit.success, list(fit.x)) == (True, pytest.approx([0.75, 0.25]))
    assert fit.active == ["constraints[0]", "constraints[1]"]


def test_a_corner_where_a_product_is_zero_is_no_minimum():
    simplex = LinearConstraint(np.vstack([np.eye(3), np.ones(3)]), 0, 3)
    fit = remu.minimize(lambda x: -x.prod(), [0, 0, 0], constraints=simplex)
    assert (fit.success, fit.fun) == (True, pytest.approx(-1))


@pytest.mark.parametrize("least", [-1e12, -1e30])
def test_a_huge_side_stands_for_none(least):
    fit = remu.minimize(
        lambda x: (x - 2) @ (x - 2), [1, 1], constraints=LinearConstraint([1, 1], least, 3)
    )
    assert list(fit.x) == pytest.approx([1.5, 1.5])


def test_equalities_may_fix_everything():
    rows = LinearConstraint([[1, 1], [1, -1], [2, 0]], [3, 1, 4], [3, 1, 4])
    fit = remu.minimize(rosenbrock, [0, 0], constraints=rows)
    assert (fit.success, fit.nfev, list(fit.x)) == (True, 1, pytest.approx([2, 1]))


def test_log_scales_and_fixed_parameters():
    def residuals(x):
        return np.log(x[[0, 1, 3]] / [4e-6, 1e-6, 5])

    order = LinearConstraint([[2, -1, 0, 0], [0, 0, 1, 1]], -INF, [0, 4])
    bounds = [1e-9, 1e-9, 1, 1e-3], [1, 1, 1, 10]
    fit = remu.least_squares(
        residuals, [1e-3, 1e-2, 1, 1], bounds=bounds, log=True, constraints=order
    )
    assert list(fit.x) == pytest.approx([2**0.5 * 1e-6, 2**1.5 * 1e-6, 1, 3], rel=1e-6)
    assert (2 * points_of(fit)[:, 0] <= points_of(fit)[:, 1] * (1 + 1e-11)).all()
    assert excess_of(fit, order).max() < 1e-11


def test_several_starts_keep_inside():
    below = LinearConstraint([1, 1], -INF, 0.9)
    fit = shuffled(
        wells, [0.1, 0.1], workers=6, bounds=[(0, 1)], constraints=below, starts=3, max_evals=200
    )
    grid = np.mgrid[0:1:91j, 0:1:91j].reshape(2, -1).T
    assert fit.fun <= min(map(wells, grid[grid.sum(axis=1) <= 0.9])) + 1e-9
    assert {"sample", "hop", "probe"} <= set(fit.history.kind)
    assert excess_of(fit, below).max() < 1e-11


@pytest.mark.parametrize(
    ("row", "sides", "active"),
    [([1, 0, 1], (2.2, 2.2), True), ([1, 1, 0], (3.2, INF), True), ([1, 1, 0], (0, INF), False)],
)
def test_error_bars_keep_to_the_active_constraints(row, sides, active):
    fit = remu.least_squares(
        decay, [2, 2, 0.2], constraints={"rule": LinearConstraint(row, *sides)}
    )
    basis = null_space([row]) if active else np.eye(3)
    slopes = decay_jacobian(fit.x) @ basis
    covariance = basis @ np.linalg.inv(slopes.T @ slopes) @ basis.T * fit.fun / (30 - len(basis.T))
    np.testing.assert_allclose(fit.covariance, covariance, rtol=0.01)
    assert (fit.active, fit.flags) == (["rule"] * active, {})


def test_a_parameter_that_constraints_hold_has_no_error_bar():
    fit = remu.least_squares(decay, [1, 2, 0], constraints=LinearConstraint([0, 2, 0], 3, INF))
    assert (fit.x[1], fit.flags) == (pytest.approx(1.5), {"x1": "held by constraints"})
    assert list(np.isnan(fit.stderr)) == [False, True, False]


CLASH = {
    "most": LinearConstraint([1, 1], -INF, 1),
    "idle": LinearConstraint([1, -1], -INF, 9),
    "least": LinearConstraint([1, 1], 2, INF),
}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": CLASH}, "no point satisfies least and most together"),
        (
            {"constraints": LinearConstraint([1, 1], 5, 5), "bounds": [(0, 2)]},
            r"constraints\[0\] and the bounds of x0 and the bounds of x1 together",
        ),
        ({"constraints": LinearConstraint([[1, 1], [2, 2]], 1, 1)}, "row 0 and .* row 1"),
        ({"constraints": LinearConstraint([1, 1], 1, 1), "log": True}, "log scale of x0, x1"),
        ({"constraints": LinearConstraint([1, 1, 1], 1, 1)}, "a column for each of the 2"),
        ({"constraints": LinearConstraint([1, np.nan], 1, 1)}, "finite numbers"),
        ({"constraints": LinearConstraint([1, 1], 2, 1)}, "lb <= ub"),
        ({"constraints": NonlinearConstraint(sum, 0, 1)}, "give limits"),
        ({"constraints": LinearConstraint([1, 1], 0, 9), "preset": "paper"}, "take no constraints"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(remu.InputError, match=message):
        remu.minimize(pytest.fail, [1.0, 1.0], **options)
