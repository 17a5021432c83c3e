"""An outer function of a modelled vector, smooth or with kinks."""

import numpy as np
import pytest
from constrained import MEASURED, by_slsqp, decay, shuffled
from scipy.optimize import LinearConstraint, linprog

import remu_dist as remu


def by_slack_variables(count, *further):
    """The least sum of `count` bounds on the errors: a smooth problem with the same answer."""

    def slacks(y):
        return np.r_[y[3:] - decay(y), y[3:] + decay(y), *(each(y) for each in further)]

    start = np.r_[2, 1, 0.3, np.ones(count)]
    return by_slsqp(lambda y: y[3:].sum(), start, constraints={"type": "ineq", "fun": slacks})


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize(("norm", "count"), [(1, 30), (np.inf, 1)])
def test_kinks(norm, count, workers):
    fit = shuffled(decay, [1, 2, 0], workers=workers, outer=lambda v: np.linalg.norm(v, norm))
    assert (fit.success, fit.fun) == (True, pytest.approx(by_slack_variables(count).fun, rel=1e-5))
    assert fit.nfev <= 35 * workers**0.8
    assert fit.stderr is None


def test_kinks_with_a_constraint_and_a_limit():
    options = {"constraints": LinearConstraint([1, 0, 1], -np.inf, 2.2), "limits": (None, 1.8)}
    fit = remu.minimize(
        lambda x: (decay(x), [x[0] * x[1]]), [1, 2, 0], outer=lambda v: abs(v).sum(), **options
    )
    right = by_slack_variables(30, lambda y: 2.2 - y[0] - y[2], lambda y: 1.8 - y[0] * y[1])
    assert (fit.success, fit.fun) == (True, pytest.approx(right.fun, rel=1e-5))
    assert (fit.active, fit.violation < 1e-7) == (["constraints[0]", "output0"], True)


def test_the_worst_of_thousands_of_errors():
    places = np.linspace(-1, 1, 3000)
    powers, wanted = np.vander(places, 4), np.exp(places)
    fit = remu.minimize(lambda x: powers @ x, np.ones(4), outer=lambda v: abs(v - wanted).max())
    rows = np.block([[powers, -np.ones((3000, 1))], [-powers, -np.ones((3000, 1))]])
    right = linprog(np.eye(5)[-1], rows, np.r_[wanted, -wanted], bounds=(None, None))
    assert (fit.success, fit.fun) == (True, pytest.approx(right.fun, rel=1e-4))
    assert fit.nfev < 45


def test_a_likelihood_that_predictions_can_leave():
    counts = np.round(20 * MEASURED)

    def log_likelihood(means):
        if means.min() <= 0:
            raise ValueError("a mean must be positive")
        return counts @ np.log(means) - means.sum()

    def means(x):
        return 20 * (decay(x) + MEASURED)

    fit = remu.minimize(means, [5, 3, 1], outer=log_likelihood, maximize=True)
    right = by_slsqp(lambda x: -log_likelihood(means(x)), [2, 1, 0.3], bounds=[(0.1, 3)] * 3)
    assert (fit.success, fit.fun) == (True, pytest.approx(-right.fun, abs=1e-3))
    assert fit.nfev < 50


def test_an_outer_function_in_single_precision():
    fit = remu.minimize(decay, [1, 2, 0], outer=lambda v: np.square(v.astype("f4")).sum())
    assert fit.fun == pytest.approx(remu.least_squares(decay, [1, 2, 0]).fun, rel=1e-5)
    assert (fit.success, fit.nfev < 60) == (True, True)


def test_noise_in_the_vector():
    rng = np.random.default_rng(0)
    fit = remu.minimize(
        lambda x: decay(x) + 1e-3 * rng.normal(size=30), [1, 2, 0], outer=lambda v: abs(v).sum()
    )
    assert fit.success
    assert 1e-3 < fit.noise < 2e-2
    assert abs(decay(fit.x)).sum() < by_slack_variables(30).fun + 3 * fit.noise


@pytest.mark.parametrize(
    ("outer", "error"),
    [
        (lambda v: v, "outer failed"),
        (lambda v: 1 / 0, "ZeroDivision"),
        (lambda v: np.nan, "outer returned nan"),
    ],
)
def test_an_outer_function_that_gives_no_number(outer, error):
    fit = remu.minimize(decay, [1, 2, 0], outer=outer, max_evals=2)
    assert (fit.status, error in fit.message) == ("failed", True)


def test_mistakes():
    with pytest.raises(remu.InputError, match="outer: found 'kge'"):
        remu.minimize(pytest.fail, [1], outer="kge")
    with pytest.raises(remu.InputError, match="only least squares"):
        remu.minimize(pytest.fail, [1], outer=sum, loss="huber")
    with pytest.raises(remu.InputError, match="outer: found"):
        remu.Optimizer([1], "least_squares", outer=sum)
