"""Ordinary fits that users make, each with the answer and the error bars that they are owed.

Right values come from a closed form, or from SciPy on a well-posed form of the same problem.
"""

import itertools
import re
import zlib

import numpy as np
import pytest
from fits import NEAR, START, Right, assert_right, decay, noise, right_fit
from problems import in_any_order
from scipy.integrate import solve_ivp

import remu_dist as remu

UNDETERMINED = "not determined"


def bell(t, height, centre, width):
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2)


# Sizes and offsets


def test_wide_bounds():
    """Bounds of 0 to 1e9 say only that two resistances and a capacitance are positive.
    The fit still finds the least sum of squares."""
    omega, true = 2 * np.pi * np.logspace(-1, 5, 40), [20, 1e3, 2e-6]

    def impedance(p):
        z = p[0] + p[1] / (1 + 1j * omega * p[1] * p[2])
        return np.concatenate([z.real, z.imag])

    def residuals(p):
        return impedance(p) - impedance(true) - noise(80, 2)

    fit = remu.least_squares(residuals, [10, 500, 1e-6], bounds=(0, 1e9))
    assert_right(fit, right_fit(residuals, true))


def test_line_on_unix_time():
    """A line a + b·t is fitted to a year of readings, with t in Unix seconds.
    The answer and its error bars are those of linear regression."""
    t = 1.7e9 + np.linspace(0, 3e7, 50)
    y = np.linspace(20, 25, 50) + noise(50, 0.05)
    lag = t - t.mean()
    slope = lag @ y / (lag @ lag)
    variance = np.sum((y - y.mean() - slope * lag) ** 2) / 48
    spread = np.sqrt(variance * np.array([1 / 50 + t.mean() ** 2 / (lag @ lag), 1 / (lag @ lag)]))

    fit = remu.least_squares(lambda p: p[0] + p[1] * t - y, [20, 0])
    assert_right(fit, Right(np.array([y.mean() - slope * t.mean(), slope]), spread))


def test_julian_date():
    """The middle of a transit is a Julian date, guessed to within half an hour.
    The fit is the same as with days counted from that night."""
    night, days = 2_458_000, np.linspace(0.2, 0.6, 80)
    dip = bell(days, 0.01, 0.42, 0.03) + noise(80, 3e-4)
    right = right_fit(lambda p: bell(days, *p) - dip, [0.01, 0.42, 0.03])

    fit = remu.least_squares(lambda p: bell(night + days, *p) - dip, [0.008, night + 0.4, 0.04])
    assert_right(fit, right._replace(x=right.x + np.array([0, night, 0])))


@pytest.mark.parametrize("width", [0.5, 1, 2])
def test_narrow_line_stderr(width):
    """A spectral line is thousands of widths from zero.
    The error bar of its centre is the same as if it lay near zero."""
    origin, true = 6562, [5, 0.8, width]
    shifts = 0.8 + width * np.linspace(-6, 6, 161)
    flux = bell(shifts, *true) + noise(161, 0.05)
    right = right_fit(lambda p: bell(shifts, *p) - flux, true)

    start = [4, origin + 0.8 + 0.3 * width, 1.2 * width]
    fit = remu.least_squares(lambda p: bell(origin + shifts, *p) - flux, start)
    assert_right(fit, right._replace(x=right.x + np.array([0, origin, 0])))


# Outputs that are not smooth to the last digit


@pytest.mark.parametrize(("digits", "sigma"), [(4, 1.0), (5, 0.1), (6, 0.05)])
def test_rounded_output(digits, sigma):
    """A simulator prints water levels to a few digits, still finer than the measurements' scatter.
    The fit soon ends within a standard error of the unrounded one, with like error bars."""
    hours, true = np.linspace(0, 10, 40), [152, 16 * sigma, 0.5]

    def level(p):
        return p[0] - p[1] * np.log1p(hours / p[2])

    def printed(p):
        return np.array([float(f"{value:.{digits}g}") for value in level(p)])

    measured = level(true) + noise(40, sigma)
    fit = remu.least_squares(lambda p: printed(p) - measured, [150, 20 * sigma, 1])
    assert_right(fit, right_fit(lambda p: level(p) - measured, true), within=1, rel=0.2)
    assert fit.nfev <= 200  # unrounded, it takes about 25


@pytest.mark.parametrize("seed", [0, 2, 6, 7])
def test_ode_default_tolerance(seed):
    """The residuals call solve_ivp at its default tolerance, on a predator and its prey.
    The fit is within a standard error of an accurate solver's, with like error bars."""
    years, true = np.linspace(0, 5, 41), [1, 0.1, 1.5, 0.075]

    def counts(p, **options):
        def rates(_, y):
            return [y[0] * (p[0] - p[1] * y[1]), y[1] * (p[3] * y[0] - p[2])]

        return solve_ivp(rates, (0, 5), [10, 5], t_eval=years, **options).y.ravel()

    def accurate(p):
        return counts(p, method="DOP853", rtol=1e-11, atol=1e-11)

    measured = accurate(true) + noise(82, 1, seed)
    fit = remu.least_squares(lambda p: counts(p) - measured, [0.9, 0.11, 1.4, 0.08])
    assert_right(fit, right_fit(lambda p: accurate(p) - measured, true), within=1, rel=0.2)


# What the data do not determine


def test_tied_unequal_units():
    """An amplitude is the sum of one mass in grams and another in milligrams.
    Both are flagged, and the other parameters keep their error bars."""
    right = right_fit(decay, NEAR)
    fit = remu.least_squares(
        lambda p: decay([p[2] + p[3] / 1000, p[0], p[1]]),
        [0.3, 0.5, 2, 5],
        names=["rate", "background", "grams", "milligrams"],
    )
    assert_right(fit, Right(right.x[1:], right.stderr[1:]))
    assert fit.flags.get("grams") == fit.flags.get("milligrams") == UNDETERMINED, fit.flags


def test_no_effect():
    """The model ignores its last parameter. That one is flagged and stays at its start,
    and the others' error bars and degrees of freedom are as without it."""
    fit = remu.least_squares(decay, [*START, 7], names=["amplitude", "rate", "background", "idle"])
    assert_right(fit, right_fit(decay, NEAR), rel=0.012)  # one degree less would be 1.9%
    assert fit.flags.get("idle") == UNDETERMINED, fit.flags
    assert fit.parameters["idle"] == pytest.approx(7)


def test_zero_weights():
    """Two thirds of the points are switched off by a weight of zero.
    The error bars are those of the third that is left."""
    weights = (np.arange(30) % 3 == 0).astype(float)
    fit = remu.least_squares(lambda p: weights * decay(p), START)
    assert_right(fit, right_fit(lambda p: decay(p)[weights > 0], NEAR))


# What the function returns


def test_masked_in_list():
    """The residuals of two experiments come as a list of masked arrays. Either the masked points
    are left out, or the run does not succeed and says that masks are why."""
    gaps = np.arange(30) % 7 == 3

    def residuals(p):
        both = np.ma.array(np.where(gaps, p[0] + 999, decay(p)), mask=gaps)
        return [both[:15], both[15:]]

    try:
        fit = remu.least_squares(residuals, START)
    except remu.RemuError as refusal:
        reason = str(refusal)
    else:
        if fit.success:
            assert_right(fit, right_fit(lambda p: decay(p)[~gaps], NEAR))
            return
        reason = fit.message
    assert re.search(r"\bmask(s|ed)?\b", reason), reason


def test_penalty_at_start():
    """The function returns 1e30 where its simulation fails: at the start, and within 6% of it.
    The fit looks further, and finds the answer."""

    def residuals(p):
        return np.full(30, 1e30) if np.allclose(p, START, rtol=0.06) else decay(p)

    assert_right(remu.least_squares(residuals, START), right_fit(decay, NEAR))


def test_penalty_at_start_and_sporadic():
    """The function returns 1e30 at the start, and at three other points in ten, in five patterns.
    Each fit finds the answer, and its error bars are right or withheld."""
    right = right_fit(decay, NEAR)

    def residuals(p, pattern):
        fails = list(p) == START or zlib.crc32(p.tobytes(), pattern) % 10 < 3
        return np.full(30, 1e30) if fails else decay(p)

    for pattern in range(5):
        fit = remu.least_squares(residuals, START, args=(pattern,))
        assert fit.success, fit.message
        assert fit.x == pytest.approx(right.x, rel=1e-3)
        if fit.stderr is not None:
            assert_right(fit, right)


def test_short_output_at_start():
    """The very first simulation dies part of the way through, and gives 11 residuals of 30.
    It counts as the bad one, and the fit converges on the complete ones."""
    calls = itertools.count()
    fit = remu.least_squares(lambda p: decay(p) if next(calls) else decay(p)[:11], START)
    assert fit.success, fit.message
    assert_right(fit, right_fit(decay, NEAR))


def test_callback_numpy_true():
    """A callback returns a comparison of NumPy numbers, which is numpy.True_ and not True.
    The run stops there."""
    fit = remu.least_squares(decay, START, callback=lambda x: x[0] > 0)
    assert (fit.status, fit.nfev) == (remu.Status.CALLBACK, 1)


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("odd", [{0: 11}, {0: 11, 1: 11}, {0: 1, 2: 20}, {0: 31}, {1: 31}], ids=str)
def test_most_results_decide_how_many_outputs_there_are(odd, workers):
    calls = itertools.count()
    fit = in_any_order(
        lambda p: np.resize(decay(p), odd.get(next(calls), 30)), START, "least_squares", workers
    )
    assert_right(fit, right_fit(decay, NEAR))
    errors = list(fit.history.error.dropna())
    assert len(errors) == len(odd)
    assert all(error.endswith("evaluations returned 30") for error in errors)


def test_a_short_first_output_is_a_failure_to_a_reader_and_after_every_stop(tmp_path):
    def residuals(p):
        return decay(p)[: 11 if list(p) == START else 30]

    whole = remu.least_squares(residuals, START)
    for _ in range(whole.nfev + 1):
        remu.least_squares(residuals, START, store=tmp_path, callback=lambda x: True)
    fit = remu.load(tmp_path)
    assert list(fit.history.status) == ["failed"] + ["ok"] * (whole.nfev - 1)
    assert (fit.success, list(fit.x)) == (True, list(whole.x))
