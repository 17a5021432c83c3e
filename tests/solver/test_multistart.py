"""Several trust regions in one run."""

import logging

import numpy as np
import pytest
from problems import WELLS, himmelblau_residuals, in_any_order, points_of, wells
from scipy.optimize import Bounds, fsolve

import remu_dist as remu
from remu_dist import Status

SQUARE, WIDE = Bounds(0, 1), Bounds(-5, 5)


def in_a_pool(function, x0, workers, **options):
    """`in_any_order` squares a scalar, so the wells are lifted above zero."""
    return in_any_order(lambda x: np.sqrt(function(x) + 4), x0, "scalar", workers, **options)


def statuses(optimizer):
    return {record.region: record.status for record in optimizer._solver.method.region_log()}


def run(optimizer, function):
    running, most_live = [], 0
    while not optimizer.done:
        while proposal := optimizer.ask():
            running.append(proposal)
        most_live = max(most_live, len(optimizer._solver.method.regions.live))
        proposal = running.pop(0)
        optimizer.tell(proposal.id, function(proposal.x))
    return most_live


@pytest.mark.parametrize(("workers", "budget"), [(1, 400), (16, 900), (128, 2000)])
def test_each_minimum_is_listed_once_and_best_first(workers, budget):
    fit = in_a_pool(wells, [0.55, 0.15], workers, bounds=SQUARE, starts=4, max_evals=budget)
    np.testing.assert_allclose([each.x for each in fit.minima], WELLS, atol=1e-5)
    assert [each.fun for each in fit.minima] == pytest.approx([1, 2, 3])
    assert all(each.converged for each in fit.minima)
    assert (fit.fun, list(fit.x)) == (fit.minima[0].fun, list(fit.minima[0].x))
    assert (fit.status, fit.success, fit.nfev) == (Status.MAX_EVALS, True, budget)
    assert "Distinct minima: 3. The best point has converged." in fit.message
    assert len(np.unique(points_of(fit), axis=0)) == budget


def test_equally_good_fits_are_all_found():
    fit = in_any_order(
        himmelblau_residuals, [0, 0], "least_squares", 8, bounds=WIDE, starts=2, max_evals=600
    )
    roots = [fsolve(himmelblau_residuals, [a, b]) for a in (-3, 3) for b in (-3, 3)]
    found = sorted(each.x.tolist() for each in fit.minima)
    np.testing.assert_allclose(found, sorted(map(list, roots)), atol=1e-5)


def test_the_first_start_is_the_users_and_the_next_is_the_best_of_an_even_design():
    optimizer = remu.Optimizer([0.5, 0.45], bounds=SQUARE, starts=2, workers=69)
    first = list(iter(optimizer.ask, None))
    assert list(first[0].x) == [0.5, 0.45]
    samples = [each for each in first if each.kind == "sample"]
    assert len({tuple(8 * each.x // 1) for each in samples}) == len(samples) == 64
    for each in samples:
        optimizer.tell(each.id, wells(each.x))
    best, probe = min(samples, key=lambda each: wells(each.x)), optimizer.ask()
    assert probe.kind == "start"
    assert np.count_nonzero(probe.x - best.x) == 1


def test_regions_merge_give_way_and_never_outnumber_the_starts():
    def ripples(x):
        return np.sum(x**2 - 3 * np.cos(3 * x))

    optimizer = remu.Optimizer([4, 4], bounds=WIDE, starts=3, workers=12, max_evals=1500)
    assert run(optimizer, ripples) == 3
    assert set(statuses(optimizer).values()) == {"searching", "converged", "merged", "abandoned"}
    assert optimizer.result().fun == pytest.approx(-6)


def test_a_region_uses_the_evaluations_of_others_and_the_best_gets_most_workers():
    optimizer = remu.Optimizer(np.full(4, 4), bounds=WIDE, starts=6, workers=24, max_evals=500)
    run(optimizer, lambda x: np.sum(x**4 - 16 * x**2 + 5 * x))
    history = optimizer.result().history
    assert any(search.borrowed for search in optimizer._solver.method.regions.live.values())
    regions = history.groupby("region").value.agg(["min", "size"]).sort_values("min")
    assert regions["size"].iloc[0] > 2 * regions["size"].median()


def test_a_small_pool_is_shared_between_the_regions():
    fit = remu.minimize(wells, [0.5, 0.45], bounds=SQUARE, starts=4, max_evals=80)
    assert fit.history.region.nunique() >= 3
    turns = np.count_nonzero(np.diff(fit.history.region.dropna()))
    assert turns > 2 * fit.history.region.nunique()  # not one after the other


def test_a_large_pool_leaves_the_best_region_enough_to_finish():
    fit = in_a_pool(wells, [0.5, 0.45], 512, bounds=SQUARE, starts=2, max_evals=600)
    assert (fit.fun, fit.success) == (pytest.approx(1), True)


def test_a_budget_that_ends_early_is_no_success():
    fit = remu.minimize(wells, [0.5, 0.45], bounds=SQUARE, starts=4, max_evals=25)
    assert (fit.success, [each.converged for each in fit.minima]) == (False, [False])


@pytest.mark.parametrize("workers", [1, 10])
@pytest.mark.parametrize("dimension", [1, 3])
def test_regions_that_want_the_same_corner_evaluate_it_once(workers, dimension):
    fit = in_a_pool(
        np.sum, np.full(dimension, 0.5), workers, bounds=SQUARE, starts=4, max_evals=250
    )
    assert [list(each.x) for each in fit.minima] == [[0] * dimension]
    assert len(np.unique(points_of(fit), axis=0)) == fit.nfev == 250


def test_a_start_among_failures():
    def holed(x):
        return np.nan if x[0] < 0.5 else wells(x)

    fit = in_a_pool(holed, [0.1, 0.1], 8, bounds=SQUARE, starts=3, max_evals=500)
    assert (fit.fun, fit.success) == (pytest.approx(1), True)


def test_everything_fails():
    fit = remu.minimize(lambda x: 1 / 0, [0.5, 0.5], bounds=SQUARE, starts=3)
    assert (fit.status, fit.minima) == (Status.FAILED, [])
    assert fit.nfev < 30


def test_a_plateau_is_not_a_list_of_minima():
    fit = remu.minimize(lambda x: 7, [0.5, 0.5], bounds=SQUARE, starts=3, max_evals=300)
    assert [each.fun for each in fit.minima] == [7]


def test_log_scales_and_fixed_parameters():
    def logged(x):
        return wells(np.log10(x[::2]) / 6)

    bounds = [(1, 1e6), (3, 3), (1, 1e6)]
    fit = remu.minimize(logged, [1e3, 3, 2], bounds=bounds, log=True, starts=4, max_evals=300)
    np.testing.assert_allclose(fit.x, [10**5.1, 3, 10**4.8], rtol=1e-4)


def test_under_noise_the_answer_is_the_deepest_well_and_no_lucky_draw():
    rng = np.random.default_rng(0)
    fit = in_a_pool(
        lambda x: wells(x) + 0.05 * rng.normal(),
        [0.55, 0.15],
        8,
        bounds=SQUARE,
        starts=3,
        noisy=True,
        max_evals=700,
    )
    assert wells(fit.x) < -2.95
    assert fit.fun == pytest.approx(1, abs=0.05)
    assert fit.history.value.min() < fit.fun - 0.05


def test_earlier_evaluations_become_starts():
    history = [(well + 0.02, wells(well + 0.02)) for well in WELLS]
    fit = remu.minimize(wells, [0.5, 0.45], bounds=SQUARE, starts=2, history=history, max_evals=9)
    assert np.abs(points_of(fit)[3:] - (WELLS[0] + 0.02)).min(axis=1).tolist().count(0) >= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "finite lower and upper bound.*Give them for: x0, x1"),
        ({"bounds": [(0, 2), (0, None)]}, "Give them for: x1$"),
        ({"bounds": [(-1e300, 1e300), (1, 1)]}, "Give them for: x0$"),
        ({"bounds": [(0, 2)], "starts": 0}, "starts: found 0"),
        ({"bounds": [(0, 2)], "starts": 10**6}, "at most 1,024"),
        ({"bounds": [(0, 2)], "preset": "paper"}, "'paper' has one region"),
    ],
)
def test_what_is_needed_is_said(options, message):
    with pytest.raises(remu.InputError, match=message):
        remu.minimize(pytest.fail, [1, 1], **{"starts": 2} | options)


def test_one_start_is_the_plain_method_and_needs_no_bounds():
    plain, one = (remu.minimize(wells, [0.55, 0.15], **more) for more in ({}, {"starts": 1}))
    assert np.array_equal(points_of(plain), points_of(one))
    assert [(each.fun, each.converged) for each in one.minima] == [(plain.fun, True)]


@pytest.mark.parametrize(
    ("workers", "starts", "in_use", "warnings"),
    [(32, None, 32, 0), (512, None, 32, 1), (512, 1, 512, 0), (512, 64, 512, 0)],
)
def test_workers_that_one_region_cannot_use_stay_idle(workers, starts, in_use, warnings, caplog):
    optimizer = remu.Optimizer([0.5, 0.5], bounds=SQUARE, workers=workers, starts=starts)
    assert len(list(iter(optimizer.ask, None))) == in_use
    said = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    assert len(said) == warnings
    assert all("32 of the 512 workers" in each and "starts=64" in each for each in said)
