"""Limits on simulated outputs: the answer meets them, or the result says that it does not."""

import numpy as np
import pytest
from constrained import HS71, HS71_BEST, HS71_X, by_slsqp, decay, decay_jacobian, hs71, shuffled
from problems import rosenbrock
from scipy.linalg import null_space
from scipy.optimize import NonlinearConstraint

import remu_dist as remu


@pytest.mark.parametrize(("workers", "most"), [(1, 35), (6, 120)])
def test_an_equality_and_an_inequality_from_an_infeasible_start(workers, most):
    fit = shuffled(hs71, workers=workers, outputs=["product", "squares"], **HS71)
    np.testing.assert_allclose(fit.x, HS71_X, rtol=1e-5)
    assert (fit.success, fit.fun, fit.active) == (True, hs71(fit.x)[0], ["product", "squares"])
    assert fit.outputs == dict(zip(["product", "squares"], hs71(fit.x)[1], strict=True))
    assert (fit.violation < 1e-7, fit.nfev <= most) == (True, True)
    start = fit.history.set_index("id").loc[0]
    assert (start.violation, start.feasible) == (12, False)


@pytest.mark.parametrize("units", [(1e9, 1e-9, 1), (1e-9, 1e6, 1e-12)])
def test_the_outputs_units_do_not_matter(units):
    def simulate(x):
        value, further = hs71(x)
        return units[0] * value, np.multiply(units[1:], further)

    fit = remu.minimize(simulate, **HS71 | {"limits": np.multiply(units[1:], HS71["limits"])})
    np.testing.assert_allclose(fit.x, HS71_X, rtol=1e-5)
    assert (fit.success, fit.nfev <= 35) == (True, True)


def test_a_start_at_the_maximum_on_a_circle_is_no_answer():
    fit = remu.minimize(lambda x: (x.sum(), [x @ x]), [1, 1], limits=(2, 2))
    assert (fit.success, list(fit.x)) == (True, pytest.approx([-1, -1], rel=1e-4))


def test_a_start_where_the_limit_has_no_slope():
    fit = remu.minimize(
        lambda x: (x.sum(), [x.prod()]), [0, 0, 0], bounds=[(0, None)], limits=(1, None)
    )
    assert (fit.success, fit.fun) == (True, pytest.approx(3))


@pytest.mark.parametrize(
    "limited",
    [lambda x: abs(x).sum(), lambda x: abs(x).max(), lambda x: 1 + 0.1 * (x @ x > 1)],
    ids=["sum", "peak", "flag"],
)
def test_a_limit_with_a_kink_is_never_confirmed(limited):
    fit = remu.minimize(
        lambda x: (x[0] + x[1] / 2, [limited(x)]), [0.2, 0.1], bounds=[(-99, 99)], limits=(None, 1)
    )
    assert (fit.status, fit.violation < 1e-5) == ("unconfirmed", True)
    assert "output0 has a kink or a jump" in fit.message


def test_a_limit_that_the_models_miss_is_never_left_far_behind():
    fit = remu.minimize(lambda x: (x[0] + x[1] / 2, [abs(x).max()]), [0.2, 0.1], limits=(None, 1))
    assert (fit.fun, fit.history.violation.max() < 100) == (pytest.approx(-1.5, rel=1e-3), True)


def test_redundant_limits_and_a_maximum():
    def simulate(x):
        return x[0] * x[1], [x @ x, 2 * x @ x, x @ x, x[0]]

    fit = remu.minimize(
        simulate, [2, 0.5], maximize=True, limits=([2, 4, None, 0], [2, 4, 2, None])
    )
    assert (fit.success, fit.fun) == (True, pytest.approx(1))
    assert fit.active == ["output0", "output1", "output2"]


@pytest.mark.parametrize("workers", [1, 4])
def test_limits_that_cannot_be_met(workers):
    def simulate(x):
        return x.sum(), [1 + (x[0] - 2) ** 2 + x[1] ** 2]

    fit = shuffled(simulate, [1, 1], workers=workers, limits={"heat": (None, 0.5)})
    assert (fit.status, fit.success, fit.violation) == ("infeasible", False, pytest.approx(0.5))
    assert fit.violation == fit.history.violation.min()
    assert "limits on heat" in fit.message


@pytest.mark.parametrize("budget", [2, 7, 12])
def test_an_unfinished_run_prefers_a_feasible_point_to_a_low_one(budget):
    seen = []
    options = {"limits": (None, 1), "max_evals": budget, "callback": seen.append}
    fit = remu.minimize(lambda x: (-x.sum(), [(x**4).sum()]), [0.7, 0.93], **options)
    rows = fit.history
    assert fit.fun == pytest.approx(rows.value[rows.violation < 1e-6].min(), abs=1e-5)
    assert (fit.violation < 1e-5, list(seen[-1])) == (True, list(fit.x))


def test_an_unfinished_run_without_a_feasible_point_says_so():
    fit = remu.minimize(hs71, max_evals=4, **HS71)
    assert (fit.success, fit.violation) == (False, fit.history.violation.min())
    assert "No point has met the limits" in fit.message


def test_a_late_result_far_outside_is_not_the_answer():
    optimizer = remu.Optimizer(workers=3, **HS71)
    late = None
    while batch := list(iter(optimizer.ask, None)):
        for proposal in batch:
            if late is None and proposal.kind == "step":
                late = proposal
            else:
                optimizer.tell(proposal.id, hs71(proposal.x))
    optimizer.tell(late.id, (-1e5, [25, 1e3]))
    while proposal := optimizer.ask():
        optimizer.tell(proposal.id, hs71(proposal.x))
    fit = optimizer.result()
    assert (fit.success, fit.fun, fit.violation < 1e-6) == (True, pytest.approx(HS71_BEST), True)


def test_fixed_parameters_outside_the_limits():
    fit = remu.minimize(lambda x: (1, x), [2], bounds=[(2, 2)], limits=(0, 1))
    assert (fit.status, fit.success, fit.violation) == ("infeasible", False, 1)


@pytest.mark.parametrize(
    ("value_noise", "limit_noise", "failures"), [(1e-2, 0, 0), (0, 1e-2, 0), (1e-3, 1e-3, 0.15)]
)
def test_rough_output(value_noise, limit_noise, failures):
    rng = np.random.default_rng(1)

    def simulate(x):
        value, further = hs71(x)
        value += value_noise * rng.normal() if rng.random() >= failures else np.nan
        return value, further + limit_noise * rng.normal(size=2)

    fit = remu.minimize(simulate, **HS71)
    value, (product, squares) = hs71(fit.x)
    assert (fit.success, value) == (True, pytest.approx(HS71_BEST, abs=0.03))
    assert max(25 - product, abs(squares - 40)) <= 4 * limit_noise + 1e-4


def test_noise_in_a_limit_that_is_far_off_costs_no_digits():
    rng = np.random.default_rng(0)
    fit = remu.minimize(
        lambda x: (rosenbrock(x), [x @ x + 0.01 * rng.normal()]), [-1.2, 1], limits=(None, 9)
    )
    assert (fit.success, list(fit.x)) == (True, pytest.approx([1, 1], abs=1e-3))


def test_rounded_output_cannot_meet_an_equality_exactly():
    fit = remu.minimize(lambda x: (x.sum(), [round(x @ x, 4)]), [1, 0], limits=(1 / 3, 1 / 3))
    assert (fit.success, fit.violation < 2e-4) == (True, True)
    assert fit.fun == pytest.approx(-((2 / 3) ** 0.5), abs=1e-3)


def test_the_gap_covers_a_rounded_output_that_sits_on_its_limit():
    fit = remu.least_squares(
        lambda x: (decay(x), [round(x[0] * x[1], 2)]), [1, 2, 0], limits=(None, 1.8)
    )
    assert fit.noise > 0
    assert fit.gap > 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("digits", [3, 4])
def test_a_rounded_limit_on_an_exact_objective(digits, seed):
    slopes, start = np.random.default_rng(seed).normal(size=(2, 3))

    def simulate(x):
        return slopes @ x, [float(f"{100 + 10 * x @ x:.{digits}g}")]

    fit = remu.minimize(simulate, start / 3, limits=(None, 120))
    stair = 10.0 ** (3 - digits) / 40
    assert (fit.success, fit.fun) == (
        True,
        pytest.approx(-np.linalg.norm(slopes) * 2**0.5, rel=3 * stair),
    )


def test_a_limit_with_room_beside_it_is_not_active():
    def simulate(x):
        return [x[0] - 1.7e9 - 100, x[1] - 1, x[0] - 1.7e9 - 101, x[1] - 1.1], [x[0] - 1.7e9]

    fit = remu.least_squares(simulate, [1.7e9, 0], limits=(None, 150))
    assert (fit.active, list(fit.stderr)) == ([], pytest.approx([0.3553] * 2, rel=1e-3))


def test_a_huge_side_stands_for_none():
    fit = remu.minimize(hs71, **HS71 | {"limits": ([25, 40], [1e30, 40])})
    assert (fit.success, fit.fun) == (True, pytest.approx(HS71_BEST))


def test_limits_that_say_nothing_new_leave_the_error_bars_alone():
    def with_many(x):
        rate = x[0] * x[1]
        return decay(x), [rate, rate**3, (x / x.sum()).sum()]

    one = remu.least_squares(lambda x: (decay(x), [x[0] * x[1]]), [1, 2, 0], limits=(None, 1.8))
    many = remu.least_squares(with_many, [1, 2, 0], limits=([None, None, 1], [1.8, 1.8**3, 1]))
    assert many.success
    np.testing.assert_allclose(many.stderr, one.stderr, rtol=0.01)


def test_several_starts_find_the_better_of_two_feasible_islands():
    def simulate(x):
        return x[0] + x[1] / 10, [(x[0] ** 2 - 4) ** 2 + x[1] ** 2]

    options = {"bounds": [(-3, 3)], "limits": (None, 1)}
    fit = shuffled(simulate, [2, 0], workers=4, starts=2, max_evals=200, **options)
    island = NonlinearConstraint(lambda x: simulate(x)[1], -np.inf, 1)
    right = [
        by_slsqp(lambda x: simulate(x)[0], [side, 0], constraints=island).fun for side in (-2, 2)
    ]
    assert fit.success
    assert [each.fun for each in fit.minima[:2]] == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize(("most", "is_active"), [(1.8, True), (2.5, False)])
def test_error_bars_keep_to_an_active_limit(most, is_active):
    fit = remu.least_squares(
        lambda x: (decay(x), [x[0] * x[1], 7]), [1, 2, 0], limits=(None, [most, None])
    )
    rate = NonlinearConstraint(lambda x: x[0] * x[1], -np.inf, most)
    right = by_slsqp(lambda x: decay(x) @ decay(x), [2, 1, 0], constraints=rate)
    np.testing.assert_allclose(fit.x, right.x, rtol=1e-4)
    basis = null_space([[fit.x[1], fit.x[0], 0]]) if is_active else np.eye(3)
    slopes = decay_jacobian(fit.x) @ basis
    covariance = basis @ np.linalg.inv(slopes.T @ slopes) @ basis.T * fit.fun / (30 - len(basis.T))
    np.testing.assert_allclose(fit.stderr, covariance.diagonal() ** 0.5, rtol=0.01)
    np.testing.assert_array_equal(fit.residuals, decay(fit.x))
    assert fit.active == ["output0"] * is_active


def test_outputs_without_limits_change_nothing():
    plain = remu.least_squares(decay, [1, 2, 0])
    fit = remu.least_squares(lambda x: (decay(x), [1e9 * x[0]]), [1, 2, 0], outputs=["big"])
    assert (list(fit.x), fit.nfev, fit.violation) == (list(plain.x), plain.nfev, 0)
    np.testing.assert_allclose(fit.stderr, plain.stderr)
    np.testing.assert_array_equal(fit.history.output_big, 1e9 * fit.history.param_x0)


@pytest.mark.parametrize(
    ("returned", "error"),
    [
        (1.0, "returned no pair"),
        ((1.0, [1, 2]), "returned 2 further outputs, but outputs and limits describe 1"),
        ((1.0, [np.nan]), "returned nan as peak"),
        (([1, 2], [0]), "returned 2 outputs, expected 1"),
    ],
)
def test_a_wrong_pair_is_a_failure_that_says_why(returned, error):
    fit = remu.minimize(lambda x: returned, [1], limits={"peak": (0, 1)}, max_evals=2)
    assert (fit.status, error in fit.message) == ("failed", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["a", "a"]}, "outputs: .* different names"),
        ({"outputs": ["a"], "limits": ([0, 0], [1, 1])}, "there are 1"),
        ({"outputs": ["peak"], "limits": {"peek": (0, 1)}}, "did you mean 'peak'"),
        ({"limits": (2, 1)}, "lower <= upper"),
        ({"limits": (np.nan, 1)}, "lower <= upper"),
        ({"limits": 3}, "limits: found 3"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(remu.InputError, match=message):
        remu.minimize(pytest.fail, [1.0], **options)
