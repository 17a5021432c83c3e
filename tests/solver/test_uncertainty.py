"""Error bars, against closed forms, SciPy and repeated experiments."""

import numpy as np
import pandas as pd
import pytest
from problems import in_any_order
from scipy import stats
from scipy.optimize import curve_fit

import remu_dist as remu

TIMES = np.linspace(0, 4, 30)
NOISE = np.random.default_rng(1).normal(size=len(TIMES))
LINE = np.column_stack([np.ones_like(TIMES), TIMES])


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


MEASURED = decay(TIMES, 5, 0.8, 1) + 0.05 * NOISE
BEST, COVARIANCE = curve_fit(decay, TIMES, MEASURED, [5, 0.8, 1], xtol=1e-14, ftol=1e-14)
ERRORS = np.sqrt(COVARIANCE.diagonal())


def misfit(x):
    return decay(TIMES, *x) - MEASURED


def rounded(x):
    """As a program prints it, which hides the search's last steps."""
    return np.round(decay(TIMES, *x), 5) - MEASURED


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"log": True},
        {"bounds": (0, 1e3)},
        {"bounds": (0, 9), "starts": 3, "max_evals": 400},
        {"preset": "paper"},
    ],
    ids=str,
)
def test_the_covariance_is_in_the_users_units(options, workers):
    fit = in_any_order(misfit, [3, 1, 2], "least_squares", workers, **options)
    np.testing.assert_allclose(fit.covariance, COVARIANCE, rtol=1e-2)
    np.testing.assert_allclose(fit.correlation, COVARIANCE / np.outer(ERRORS, ERRORS), atol=1e-3)
    assert set(fit.flags.values()) <= ({"rough"} if "preset" in options else set())


def test_intervals_use_students_t_and_the_scale_that_was_searched():
    fit = remu.least_squares(
        misfit, [3, 1, 2], log=[False, True, False], bounds=([0, 1e-3, 0.97], 9)
    )
    reach = stats.t.ppf(0.995, len(TIMES) - 3) * ERRORS
    expected = [
        BEST[0] + reach[0] * np.array([-1, 1]),
        BEST[1] * np.exp(reach[1] / BEST[1] * np.array([-1, 1])),
        [0.97, BEST[2] + reach[2]],
    ]
    np.testing.assert_allclose(fit.confidence_intervals(0.99), expected, rtol=1e-4)
    with pytest.raises(remu.InputError, match="level: found 95"):
        fit.confidence_intervals(95)


def test_the_probes_are_one_parallel_batch():
    optimizer, batches = remu.Optimizer([3, 1, 2], "least_squares", workers=8), []
    while not optimizer.done:
        batches.append(list(iter(optimizer.ask, None)))
        for proposal in batches[-1]:
            optimizer.tell(proposal.id, rounded(proposal.x))
    probes = [[proposal.kind for proposal in batch].count("probe") for batch in batches]
    assert [count for count in probes if count] == [2 * 3 + 1]
    np.testing.assert_allclose(optimizer.result().stderr, ERRORS, rtol=1e-2)


def test_a_budget_that_ends_among_the_probes_confirms_nothing_until_it_is_raised(tmp_path):
    whole = remu.least_squares(rounded, [3, 1, 2])
    among = int(whole.history.query("kind == 'probe'").id.median())
    short = remu.least_squares(rounded, [3, 1, 2], max_evals=among, store=tmp_path)
    assert (short.nfev, short.success, short.distance) == (among, False, None)
    again = remu.least_squares(rounded, [3, 1, 2], max_evals=100, store=tmp_path)
    assert (again.nfev, again.success) == (whole.nfev, True)


def test_declining_the_error_bars_still_checks_the_answer():
    fit = remu.least_squares(rounded, [3, 1, 2], uncertainty=False)
    assert (fit.success, "probe" in set(fit.history.kind)) == (True, False)
    assert fit.distance < 0.1


def test_stopping_among_the_probes_changes_nothing_and_a_reader_agrees(tmp_path):
    whole = remu.least_squares(rounded, [3, 1, 2])
    for _ in range(whole.nfev + 1):
        remu.least_squares(rounded, [3, 1, 2], store=tmp_path, callback=lambda x: True)
    fit = remu.load(tmp_path)
    pd.testing.assert_series_equal(fit.history.value, whole.history.value)
    assert (fit.success, list(fit.stderr)) == (True, list(whole.stderr))


def test_a_probe_that_fails_is_made_up_for():
    optimizer, failed = remu.Optimizer([3, 1, 2], "least_squares"), False
    while proposal := optimizer.ask():
        fails = proposal.kind == "probe" and not failed
        failed |= fails
        optimizer.tell(proposal.id, None if fails else rounded(proposal.x))
    np.testing.assert_allclose(optimizer.result().stderr, ERRORS, rtol=1e-2)
    assert failed


@pytest.mark.parametrize("function", [misfit, rounded])
def test_bounds_and_fixed_parameters_are_flagged_and_the_rest_are_conditional(function):
    fit = remu.least_squares(
        lambda x: function(x[:3]), [3, 1, 2, 7], bounds=([0, 0, 1.2, 7], [9, 9, 9, 7])
    )
    _, covariance = curve_fit(lambda t, a, b: decay(t, a, b, 1.2), TIMES, MEASURED, [5, 1])
    assert fit.flags == {"x2": "on a bound", "x3": "fixed"}
    np.testing.assert_allclose(
        fit.stderr, [*np.sqrt(covariance.diagonal()), np.nan, np.nan], rtol=1e-2
    )


def test_a_bound_just_beside_the_answer_is_respected():
    fit = remu.least_squares(rounded, [3, 1, 2], bounds=([0, 0, BEST[2] - 1e-3], 9))
    assert fit.history.param_x2.min() >= BEST[2] - 1e-3
    np.testing.assert_allclose(fit.stderr, ERRORS, rtol=2e-2)


@pytest.mark.parametrize("workers", [1, 6])
@pytest.mark.parametrize("function", [misfit, rounded])
@pytest.mark.parametrize(
    ("height", "undetermined"),
    [(np.multiply, ["x0", "x1"]), (np.add, ["x0", "x1"]), (lambda a, b: a, ["x1"])],
)
def test_what_the_data_cannot_determine_gets_no_number(height, undetermined, function, workers):
    def residuals(x):
        return function([height(x[0], x[1]), *x[2:]])

    fit = in_any_order(residuals, [2, 1.5, 1, 2], "least_squares", workers)
    assert fit.flags == dict.fromkeys(undetermined, "not determined")
    assert np.isnan(fit.stderr).sum() == len(undetermined)
    np.testing.assert_allclose(fit.stderr[2:], ERRORS[1:], rtol=2e-2)


@pytest.mark.parametrize("seed", range(12))
def test_a_product_of_two_parameters_is_flagged_from_any_start(seed):
    start = np.array([2, 1.5, 1, 2]) * np.random.default_rng(seed).uniform(0.7, 1.4, 4)
    fit = remu.least_squares(lambda x: misfit([x[0] * x[1], *x[2:]]), start)
    assert fit.flags == {"x0": "not determined", "x1": "not determined"}
    np.testing.assert_allclose(fit.stderr[2:], ERRORS[1:], rtol=2e-2)


def test_too_few_residuals_or_too_little_progress_give_no_numbers():
    exact = remu.least_squares(lambda x: x - [1, 2], [0.5, 0.5])
    assert exact.flags == {"x0": "not determined", "x1": "not determined"}
    assert remu.least_squares(misfit, [3, 1, 2], max_evals=6).stderr is None
    assert remu.minimize(lambda x: x @ x, [1, 1]).stderr is None


def test_under_noise_probes_are_long_enough():
    rng = np.random.default_rng(0)
    fit = remu.least_squares(
        lambda x: misfit(x[:3]) + 0.005 * rng.normal(size=30), [3, 1, 2, 1], noisy=True
    )
    np.testing.assert_allclose(fit.stderr, [*ERRORS, np.nan], rtol=0.15)


def test_a_known_sigma_is_not_estimated_again(tmp_path):
    def residuals(x):
        return (LINE @ x - 0.3 * NOISE) / 2

    fit = remu.least_squares(residuals, [1, 1], store=tmp_path)
    known = remu.least_squares(pytest.fail, [1, 1], store=tmp_path, absolute_sigma=True)
    np.testing.assert_allclose(known.covariance, 4 * np.linalg.inv(LINE.T @ LINE), rtol=1e-6)
    np.testing.assert_allclose(fit.covariance, known.covariance * fit.fun / 28, rtol=1e-6)
    widths = np.diff(known.confidence_intervals()).ravel()
    np.testing.assert_allclose(widths, 2 * stats.norm.ppf(0.975) * known.stderr)


@pytest.mark.parametrize("log", [False, True])
def test_a_prior_gives_the_gaussian_posterior(log):
    measured = LINE @ [2, 3] + NOISE
    fit = remu.least_squares(
        lambda x: LINE @ x - measured, [1, 1], priors={"x1": (2.5, 0.1)}, log=log
    )
    covariance = np.linalg.inv(LINE.T @ LINE + np.diag([0, 100]))
    np.testing.assert_allclose(fit.x, covariance @ (LINE.T @ measured + [0, 250]), rtol=1e-6)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-3)
    assert fit.fun == pytest.approx(np.sum(fit.residuals**2) + 100 * (fit.x[1] - 2.5) ** 2)


def test_robust_errors_match_the_scatter_of_repeated_experiments():
    def fit(seed):
        wild = np.random.default_rng(seed).standard_t(2, 150)
        return remu.least_squares(lambda x: x - wild, [0.5], loss="soft_l1", f_scale=0.5)

    fits = list(map(fit, range(80)))
    scatter = np.std([each.x for each in fits])
    assert np.median([each.stderr for each in fits]) == pytest.approx(scatter, rel=0.2)


def test_one_step_of_rounding_is_no_slope():
    """The output ignores the second parameter, but for one last digit that flips on one side."""
    measured = 2 * TIMES + 0.05 * NOISE
    slope = TIMES @ measured / (TIMES @ TIMES)

    def residuals(x):
        return x[0] * TIMES - measured + 1e-5 * (x[1] < 1) * (TIMES == 0) * np.sign(-measured[0])

    fit = remu.least_squares(residuals, [slope, 1])
    assert fit.flags == {"x1": "not determined"}
