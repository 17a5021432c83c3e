"""What users of other optimizers trip over, for both objectives, alone and in a pool."""

import numpy as np
import pytest
from problems import START, in_any_order, pinene_residuals, points_of, rosenbrock_residuals
from scipy.optimize import Bounds

from remu_dist import Status


@pytest.fixture(params=["least_squares", "scalar"])
def objective(request):
    return request.param


@pytest.fixture(params=[1, 4])
def solve(request, objective):
    def solve(residuals, x0, **options):
        fit = in_any_order(residuals, x0, objective, request.param, **options)
        assert len(np.unique(points_of(fit), axis=0)) == fit.nfev, "a point was proposed twice"
        return fit

    return solve


def assert_converged(fit, x, rtol=1e-4, atol=0.0):
    assert fit.success, fit.message
    np.testing.assert_allclose(fit.x, x, rtol=rtol, atol=atol)


def draw_from(x):
    """A uniform number that depends on the point alone, so the order of results does not matter."""
    return np.random.default_rng(x.view(np.uint64)).random()


@pytest.mark.parametrize(
    ("objective", "workers", "most"),
    [("least_squares", 1, 40), ("scalar", 1, 200), ("least_squares", 8, 150), ("scalar", 8, 700)],
)
def test_rosenbrock_within_a_count(objective, workers, most):
    fit = in_any_order(rosenbrock_residuals, START, objective, workers)
    assert_converged(fit, [1, 1], rtol=1e-6)
    assert fit.nfev <= most


def test_pinene_within_a_count():
    fit = in_any_order(
        pinene_residuals, [1e-4] * 5, "least_squares", 1, bounds=(1e-7, 1e-2), log=True
    )
    assert_converged(fit, [5.9258e-5, 2.9634e-5, 2.0473e-5, 2.7447e-4, 3.9979e-5])
    assert fit.nfev <= 50


@pytest.mark.parametrize("call", [1, 2, 10])
def test_one_nan(solve, call):
    calls = iter(range(1, 10**6))
    fit = solve(lambda x: rosenbrock_residuals(x) * (np.nan if next(calls) == call else 1), START)
    assert_converged(fit, [1, 1])
    assert list(fit.history.status).count("failed") == 1


@pytest.mark.parametrize("bad_value", [np.nan, 1e10])
@pytest.mark.parametrize(
    ("centre", "radius"), [((0, 0), 0.3), ((-0.5, 0.25), 0.2), ((0.5, 0.25), 0.15), ((0, 0.2), 0.6)]
)
def test_failing_disc_across_the_valley(solve, centre, radius, bad_value):
    def residuals(x):
        inside = np.linalg.norm(x - centre) < radius
        return [bad_value] * 2 if inside else rosenbrock_residuals(x)

    assert_converged(solve(residuals, START), [1, 1])


@pytest.mark.parametrize("n", [1, 2, 5])
def test_failing_ball_straight_ahead(solve, n):
    fit = solve(lambda x: x - 4 if np.linalg.norm(x - 2) > 0.8 else x * np.nan, np.zeros(n))
    assert_converged(fit, [4] * n)


def test_minimum_behind_a_hidden_constraint_is_not_called_convergence(solve):
    fit = solve(lambda x: x - [2, 1] if x.sum() <= 1 else x * np.nan, [-1.0, 0.5])
    assert fit.status is Status.BLOCKED
    assert fit.fun == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("x0", [[-1.4, 0.2], [-1.3, 0.1]])
def test_a_hidden_constraint_is_seen_even_when_the_last_models_are_mostly_rounding(x0, objective):
    fit = in_any_order(lambda x: x - [2, 1] if x.sum() <= 1 else x * np.nan, x0, objective, 1)
    assert fit.status is Status.BLOCKED


@pytest.mark.parametrize(
    ("share", "bad_value"), [(0.2, np.nan), (0.05, 1e15), (0.05, 1e150), (0.05, np.inf)]
)
def test_random_failures_and_penalties(solve, share, bad_value):
    fit = solve(
        lambda x: [bad_value] * 2 if draw_from(x) < share else rosenbrock_residuals(x), START
    )
    assert_converged(fit, [1, 1])


def test_penalty_at_the_start(solve):
    fit = solve(lambda x: [1e30] * 2 if list(x) == START else rosenbrock_residuals(x), START)
    assert_converged(fit, [1, 1])


def test_every_evaluation_fails(solve):
    fit = solve(lambda x: [np.nan], START)
    assert fit.status is Status.FAILED
    assert fit.nfev <= 20
    assert "returned nan" in fit.message
    assert np.isnan(fit.fun)


def test_start_deep_among_failures(solve):
    fit = solve(lambda x: x - 3 if np.linalg.norm(x - 1) > 0.4 else x * np.nan, [1.0, 1.0])
    assert_converged(fit, [3, 3])


@pytest.mark.parametrize(
    "residuals",
    [rosenbrock_residuals, lambda x: [*(x - 1), 3.0], lambda x: [2.0], lambda x: [0.0]],
    ids=["optimal", "optimal-above-zero", "constant", "zero"],
)
def test_nothing_to_gain(solve, residuals):
    fit = solve(residuals, [1.0, 1.0])
    assert_converged(fit, [1, 1], rtol=0)
    assert fit.nfev <= 50


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    "x0", [[0.1, 0.3, 0.7], [0.9, 7.0, 1.1], [np.nextafter(0.1, 1), 7 - 1e-9, 0.8], [0.3, 3.3, 0.9]]
)
def test_bounds_hold_to_the_last_bit(solve, x0, log):
    lower, upper = [0.1, 0.3, 0.7], [0.9, 7.0, 1.1]
    fit = solve(lambda x: x - [2, 2, -2], x0, bounds=Bounds(lower, upper), log=log)
    assert list(points_of(fit)[fit.history.id == 0][0]) == x0
    assert ((lower <= points_of(fit)) & (points_of(fit) <= upper)).all()
    assert_converged(fit, [0.9, 2, 0.7])
    assert (fit.x[0], fit.x[2]) == (0.9, 0.7)


@pytest.mark.parametrize(
    ("units", "x0", "bounds"),
    [
        ([1e-3, 1e6], [-1.2e-3, 1e6], None),
        ([1e-3, 1e6], [0, 0], Bounds([-2e-3, -2e6], [2e-3, 2e6])),
        ([1e-12, 1e-12], [-1.2e-12, 1e-12], None),
        ([1, 1], [1e-12, 1], None),
        ([1, 1], [-1.2, 1e-5], None),
        ([1, 1], [1e-20, 1e-20], None),
        ([1, 1], [1e-300, 0], None),
        ([1, 1], START, Bounds(-1e10, 1e10)),
        ([1, 1], START, Bounds(-1e300, 1e300)),
        ([1, 1], START, Bounds([-1e10, -2], [1e10, 2])),
    ],
)
def test_parameters_in_any_units(solve, units, x0, bounds):
    assert_converged(solve(lambda x: rosenbrock_residuals(x / units), x0, bounds=bounds), units)


@pytest.mark.parametrize("unit", [1e-100, 1e-12, 1e12, 1e100])
def test_objective_in_any_units(solve, unit):
    assert_converged(solve(lambda x: unit * rosenbrock_residuals(x), START), [1, 1])


def test_large_constant_in_the_objective(solve):
    assert_converged(solve(lambda x: [*rosenbrock_residuals(x), 1e3], START), [1, 1], rtol=1e-3)


def test_one_parameter(solve):
    assert_converged(solve(lambda x: np.exp(x) - 5, 0.0), [np.log(5)])


def test_fewer_residuals_than_parameters(solve):
    fit = solve(lambda x: [x @ x - 1], [1.0, 2.0, 3.0])
    assert fit.success
    assert fit.x @ fit.x == pytest.approx(1)


def test_parameter_with_no_effect(solve):
    fit = solve(rosenbrock_residuals, [*START, 5.0])
    assert fit.success
    np.testing.assert_allclose(fit.x[:2], 1, rtol=1e-4)


@pytest.mark.parametrize("residuals", [lambda x: 1 / x, lambda x: np.exp(-x)])
def test_least_value_is_never_reached(solve, residuals):
    assert not solve(residuals, [1.0]).success


@pytest.mark.parametrize("fixed", [[0], [0, 1, 2]])
def test_fixed_parameters(solve, fixed):
    x0, lower, upper = np.array([0.3, 0.4, 0.5]), np.full(3, -5.0), np.full(3, 5.0)
    lower[fixed] = upper[fixed] = x0[fixed]
    fit = solve(lambda x: x - 2, x0, bounds=Bounds(lower, upper))
    assert (points_of(fit)[:, fixed] == x0[fixed]).all()
    assert_converged(fit, np.where(lower == upper, x0, 2))
    assert (fit.nfev == 1) == (len(fixed) == 3)


@pytest.mark.parametrize("noisy", [False, True])
def test_noisy_bounded_quadratic(solve, noisy):
    rng = np.random.default_rng(0)
    fit = solve(
        lambda x: x - [0.3, 1.5] + 1e-3 * rng.normal(size=2),
        [0.9, 0.1],
        bounds=Bounds(0, 1),
        max_evals=600 if noisy else 10_000,
        noisy=noisy,
    )
    assert 1e-3 / 3 < fit.noise < 3e-3
    assert fit.fun == pytest.approx(0.25, abs=0.005)
    np.testing.assert_allclose(fit.x, [0.3, 1], atol=0.06)
