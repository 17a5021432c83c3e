"""A store keeps every output, so limits, constraints and the outer function may change."""

import numpy as np
import pytest
from constrained import HS71, decay, hs71
from problems import points_of
from scipy.optimize import LinearConstraint

import remu_dist as remu


def with_rate(x):
    return decay(x), [x[0] * x[1]]


def stopping_after(count):
    calls = iter(range(count, 0, -1))
    return lambda x: next(calls, 0) <= 1


@pytest.mark.parametrize("cut", [3, 9, 27])
def test_a_continued_run_has_the_history_of_an_unbroken_one(cut, tmp_path):
    options = HS71 | {"constraints": LinearConstraint([1, 1, 0, 0], -np.inf, 6), "tol": 1e-10}
    whole = remu.minimize(hs71, **options)
    assert remu.minimize(hs71, store=tmp_path, callback=stopping_after(cut), **options).nfev == cut
    fit = remu.minimize(hs71, store=tmp_path, **options)
    np.testing.assert_array_equal(points_of(fit), points_of(whole))
    assert repr(remu.load(tmp_path)) == repr(whole)


def test_another_limit_reuses_every_evaluation(tmp_path):
    def fit_below(most, **options):
        return remu.least_squares(
            with_rate, [1, 2, 0], outputs=["rate"], limits=(None, most), **options
        )

    spent = 0
    for most in (1.9, 1.7, None):
        fit, afresh = fit_below(most, store=tmp_path), fit_below(most)
        np.testing.assert_allclose([fit.x, fit.stderr], [afresh.x, afresh.stderr], rtol=5e-3)
        assert (fit.success, fit.active) == (True, afresh.active)
        assert not spent or fit.nfev - spent < afresh.nfev
        spent = fit.nfev
    with pytest.raises(remu.StoreError, match="further outputs: was rate, now none"):
        remu.least_squares(decay, [1, 2, 0], store=tmp_path)


def test_a_new_constraint_sets_aside_the_points_that_break_it(tmp_path):
    first = remu.least_squares(decay, [1, 2, 0], store=tmp_path)
    rule = LinearConstraint([1, 1, 0], -np.inf, 2.5)
    with pytest.warns(UserWarning, match="The start breaks"):
        fit = remu.least_squares(decay, [1, 2, 0], store=tmp_path, constraints=rule)
    assert (fit.success, fit.x[:2].sum()) == (True, pytest.approx(2.5))
    assert points_of(fit)[first.nfev :, :2].sum(axis=1).max() < 2.5 + 1e-12


def test_another_outer_function_reuses_every_evaluation(tmp_path):
    spent = remu.least_squares(decay, [1, 2, 0], store=tmp_path).nfev
    for outer in (lambda v: abs(v).sum(), lambda v: abs(v).max()):
        fit = remu.minimize(decay, [1, 2, 0], outer=outer, store=tmp_path)
        afresh, loaded = remu.minimize(decay, [1, 2, 0], outer=outer), remu.load(tmp_path)
        assert (fit.fun, fit.nfev - spent < afresh.nfev) == (
            pytest.approx(afresh.fun, rel=1e-5),
            True,
        )
        assert (loaded.fun, list(loaded.x), loaded.success) == (fit.fun, list(fit.x), True)
        assert list(loaded.history.value) == list(map(outer, loaded.history.residuals))
        spent = fit.nfev
    assert remu.minimize(pytest.fail, [1, 2, 0], outer=outer, store=tmp_path).nfev == spent


def test_an_outer_function_that_has_no_value_for_some_old_rows(tmp_path):
    remu.minimize(lambda x: x, [-1.0, 1], outer=lambda v: (v - 2) @ (v - 2), store=tmp_path)
    fit = remu.minimize(
        lambda x: x, [-1.0, 1], outer=lambda v: (v - np.log(v)).sum(), store=tmp_path
    )
    assert (fit.success, list(fit.x)) == (True, pytest.approx([1, 1], rel=2e-3))
    assert remu.load(tmp_path).history.status[0] == "failed"


def test_a_history_brings_its_further_outputs(tmp_path):
    options = {"outputs": ["rate"], "limits": (None, 1.8)}
    first = remu.least_squares(with_rate, [1, 2, 0], store=tmp_path, **options)
    pairs = [(x, with_rate(x)) for x in points_of(first)]
    for history in (first, first.history, tmp_path, pairs):
        fit = remu.least_squares(with_rate, [1, 2, 0], history=history, max_evals=1, **options)
        assert list(fit.history.output_rate[: first.nfev]) == list(first.history.output_rate)
    with pytest.raises(remu.InputError, match="the further outputs"):
        remu.least_squares(decay, [1, 2, 0], history=first)
