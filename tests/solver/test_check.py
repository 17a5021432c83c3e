"""The verdict: what the probes confirm, what they refute, and what they cannot decide."""

import numpy as np
import pytest
from fits import MEASURED, NEAR, START, TIMES, assert_right, decay, jitter, noise, right_fit
from problems import in_any_order, points_of, rosenbrock_residuals
from scipy.optimize import Bounds

import remu_dist as remu
from remu_dist import Status

RIGHT = right_fit(decay, NEAR)
LEAST = np.sum(decay(RIGHT.x) ** 2)
VARIANCE = LEAST / 27
# The model's output as simulators give it, and the deviation of each value's error.
ROUGH = {
    "four digits": (lambda y, x: np.array([float(f"{each:.4g}") for each in y]), 1e-3 / 12**0.5),
    "half precision": (lambda y, x: y.astype(np.float16).astype(float), 1.3e-3 / 12**0.5),
    "stairs": (lambda y, x: np.round(y / 7e-3) * 7e-3, 7e-3 / 12**0.5),
    "faint jitter": (lambda y, x: y + 3e-4 * jitter(x, 30), 3e-4),
    "strong jitter": (lambda y, x: y + 3e-3 * jitter(x, 30), 3e-3),
}


def roughened(kind):
    return lambda x: ROUGH[kind][0](decay(x) + MEASURED, x) - MEASURED


def gap_at(x):
    return np.sum(decay(x) ** 2) - LEAST


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize("kind", ROUGH)
def test_roughness_is_found_unasked_and_reported(kind, workers):
    fit = in_any_order(roughened(kind), START, "least_squares", workers)
    assert_right(fit, RIGHT, within=0.7, rel=0.1)
    expected = 2 * LEAST**0.5 * ROUGH[kind][1]
    assert expected / 3 < fit.noise < 3 * expected
    assert f"{fit.noise:.2g}" in fit.message
    assert (gap_at(fit.x) / VARIANCE) ** 0.5 < 3 * fit.distance + 0.01 < 3
    assert fit.nfev <= (80 if workers == 1 else 160)


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize("kind", ROUGH)
def test_a_rough_scalar_ends_within_its_noise_of_the_minimum(kind, workers):
    fit = in_any_order(roughened(kind), START, "scalar", workers)
    assert fit.success, fit.message
    assert gap_at(fit.x) < 3 * 2 * LEAST**0.5 * ROUGH[kind][1]
    assert gap_at(fit.x) < 5 * fit.gap
    assert fit.distance is None


@pytest.mark.parametrize("kind", ["four digits", "faint jitter"])
def test_several_starts_confirm_a_rough_minimum_too(kind):
    options = {"bounds": (0, 5), "starts": 3, "max_evals": 400}
    assert_right(in_any_order(roughened(kind), START, "least_squares", 6, **options), RIGHT, 0.5)


@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
@pytest.mark.parametrize("residuals", [decay, roughened("stairs"), roughened("faint jitter")])
def test_the_noisy_hint_costs_about_the_same(residuals, objective):
    plain, hinted = (in_any_order(residuals, START, objective, 1, noisy=n) for n in (False, True))
    assert hinted.success
    assert hinted.nfev <= 1.5 * plain.nfev


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_has_collapsed_the_radius_is_not_taken_for_a_minimum(seed):
    def bowl(x):
        return (36 + np.sum((x + 1) ** 2)) * (1 + 1e-4 * jitter(x, 1, seed)[0])

    fit = remu.minimize(bowl, np.ones(6))
    assert fit.success
    assert np.sum((fit.x + 1) ** 2) < 36e-4
    assert 36e-4 / 3 < fit.noise < 36e-4 * 3


@pytest.mark.parametrize("tol", [None, 1e-4, 1e-6])
def test_a_flat_minimum_is_not_taken_for_noise(tol):
    def quartic(x):
        return np.sum((x - [2, 3]) ** 4) + (x[0] * x[1] - 6) ** 4

    fit = remu.minimize(quartic, [1, 1], tol=tol)
    assert (fit.success, fit.noise, fit.fun) == (True, 0, fit.history.value.min())


def test_exact_output_gives_five_digits_and_no_noise():
    fit = remu.least_squares(decay, START)
    np.testing.assert_allclose(fit.x, RIGHT.x, rtol=1e-5)
    assert (fit.noise, fit.nfev <= 25) == (0, True)
    assert fit.distance < 0.01


@pytest.mark.parametrize("workers", [1, 8])
def test_a_zero_residual_is_driven_to_zero(workers):
    exact = decay(NEAR) + MEASURED
    fit = in_any_order(lambda x: decay(x) + MEASURED - exact, START, "least_squares", workers)
    assert (fit.success, fit.fun < 1e-20) == (True, True)


@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_a_given_tolerance_decides_the_accuracy_and_the_cost(objective):
    def large(x):  # its residuals stay large, so each digit costs evaluations
        return x[0] * np.exp(x[1] * TIMES / 10) - 3 * np.sin(TIMES) - 1

    right = right_fit(large, [2, -0.5])
    loose, tight = (in_any_order(large, [1, 1], objective, 1, tol=tol) for tol in (1e-2, 1e-9))
    assert (loose.success, tight.success, loose.nfev < tight.nfev) == (True, True, True)
    np.testing.assert_allclose(loose.x, right.x, rtol=0.3)
    np.testing.assert_allclose(tight.x, right.x, rtol=3e-6)


@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_a_start_on_a_saddle_is_left(objective):
    fit = in_any_order(lambda x: [x[0] * x[1] - 1, (x[0] - x[1]) / 2, 0.1], [0, 0], objective, 1)
    assert (fit.success, fit.fun) == (True, pytest.approx(0.01, rel=1e-4))


@pytest.mark.parametrize("bounds", [None, Bounds(0, 10)])
@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_a_product_of_two_zeros_is_not_taken_for_a_constant(objective, bounds):
    fit = in_any_order(
        lambda x: x[0] * x[1] * TIMES - MEASURED, [0, 0], objective, 1, bounds=bounds
    )
    assert fit.success
    assert fit.x.prod() == pytest.approx(TIMES @ MEASURED / (TIMES @ TIMES), rel=1e-4)


def test_a_rate_wakes_once_its_amplitude_has_left_zero():
    fit = remu.least_squares(decay, [0, 0.3, 0.5])
    assert_right(fit, RIGHT)
    assert list(fit.history.kind).count("probe") == 7


@pytest.mark.parametrize("workers", [1, 6])
@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_an_idle_parameter_ends_at_its_start(objective, workers):
    fit = in_any_order(decay, [*START, 7], objective, workers)
    assert (fit.success, fit.x[3]) == (True, 7)


@pytest.mark.parametrize("workers", [1, 4])
def test_a_rate_that_has_run_onto_a_plateau_is_brought_back(workers):
    """Box, Hunter and Hunter's oxygen demand, from NIST's first start."""
    days, demand = np.array([1, 2, 3, 5, 7, 10]), np.array([109, 149, 149, 191, 213, 224])

    def residuals(x):
        return x[0] * (1 - np.exp(-x[1] * days)) - demand

    fit = in_any_order(residuals, [1, 1], "least_squares", workers)
    assert_right(fit, right_fit(residuals, [214, 0.55]))


def test_a_rate_that_the_data_send_to_infinity_is_named():
    steady = 2 + noise(30, 0.05)
    steady[0] += 0.2  # so the faster the rise, the better
    fit = remu.least_squares(
        lambda x: x[0] * (1 - 1 / (1 + x[1] ** 2 * (TIMES + 1))) - steady,
        [1, 1],
        names=["top", "rate"],
    )
    assert not fit.success
    assert fit.status is Status.DIVERGED or "rate" in fit.message


def test_a_parameter_behind_a_threshold_does_not_spoil_the_verdict():
    fit = remu.least_squares(lambda x: decay(x) - max(0, 2 - x[3]) * TIMES**2, [*START, 1])
    assert_right(fit, RIGHT)
    assert fit.flags == {"x3": "not determined"}
    assert "do not depend on x3 here" in fit.message


def test_a_peak_that_has_left_the_data_is_never_called_converged():
    t = np.linspace(400, 500, 35)
    peak = 0.38 * np.exp(-0.5 * ((t - 451.5) / 4) ** 2) + noise(35, 0.006)

    def residuals(x):
        return x[0] / x[1] * np.exp(-0.5 * ((t - x[2]) / x[1]) ** 2) - peak

    least = np.sum(residuals(right_fit(residuals, [1.5, 4, 451.5]).x) ** 2)
    for centre in (500, 510, 530, 600):
        fit = in_any_order(residuals, [1, 10, centre], "least_squares", 1)
        is_constant = fit.history.value.nunique() == 1
        explains_some = fit.fun < 0.999 * np.sum(peak**2)  # a wide bump, or one noisy point
        assert not fit.success or is_constant or explains_some or fit.fun < 1.01 * least


@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_one_step_of_a_staircase_is_not_confirmed(objective):
    fit = in_any_order(lambda x: np.floor(x / 100) + 0.3 + 5 * (x > 101), [100.5], objective, 1)
    assert fit.status is Status.UNCONFIRMED
    assert "plateau" in fit.message


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_swamps_the_data_is_not_confirmed_and_says_what_to_do(seed):
    fit = remu.least_squares(lambda x: decay(x) + 0.3 * jitter(x, 30, seed), START)
    assert fit.status is Status.UNCONFIRMED
    assert "tighten its tolerances" in fit.message


def test_noise_alone_is_fitted_as_closely_as_the_error_bars_say():
    exact = decay(NEAR) + MEASURED
    fit = remu.least_squares(lambda x: decay(x) + MEASURED - exact + 0.01 * jitter(x, 30), START)
    assert fit.success
    assert (np.abs(fit.x - NEAR) < 3 * fit.stderr).all()


def test_probes_that_meet_a_penalty_leave_the_answer_unconfirmed():
    optimizer = remu.Optimizer([1.0], "least_squares")
    while proposal := optimizer.ask():
        penalty = 1e3 * (proposal.kind == "probe")
        optimizer.tell(proposal.id, proposal.x - MEASURED + penalty)
    fit = optimizer.result()
    assert (fit.status, fit.gap) == (Status.UNCONFIRMED, None)
    assert "too many of the probes round the best point failed" in fit.message


def test_probes_keep_within_the_bounds():
    bounds = Bounds([0, 0, 0], [RIGHT.x[0] + 1e-4, 0.45, 5])
    fit = remu.least_squares(roughened("faint jitter"), START, bounds=bounds)
    assert (fit.success, fit.flags["x1"]) == (True, "on a bound")
    assert ((bounds.lb <= points_of(fit)) & (points_of(fit) <= bounds.ub)).all()


@pytest.mark.parametrize(
    ("solve", "function", "start"),
    [
        (remu.least_squares, roughened("strong jitter"), START),
        (remu.least_squares, lambda x: decay(x) - max(0, 2 - x[3]) * TIMES**2, [*START, 1]),
        (remu.minimize, lambda x: float(f"{1 + np.sum(rosenbrock_residuals(x) ** 2):.6g}"), [0, 0]),
    ],
)
def test_a_run_that_is_stopped_at_every_result_takes_the_same_path(
    solve, function, start, tmp_path
):
    whole = solve(function, start)
    for _ in range(whole.nfev + 1):
        solve(function, start, store=tmp_path, callback=lambda x: True)
    fit = remu.load(tmp_path)
    assert np.array_equal(points_of(fit), points_of(whole))
    assert (fit.message, fit.gap, fit.noise) == (whole.message, whole.gap, whole.noise)
