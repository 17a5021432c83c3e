"""A parameter's size is learnt from its effect, for both objectives, alone and in a pool."""

import numpy as np
import pytest
from fits import NEAR, START, decay, right_fit
from problems import in_any_order, points_of
from scipy.optimize import Bounds

import remu_dist as remu

RIGHT = right_fit(decay, NEAR)
# The solver sees epoch + unit × x, from that start and within those bounds.
DISGUISES = {
    "a date": ([0, 2.46e6, 0], 1, START, None),
    "an offset on a linear parameter": ([1e5, 0, 0], 1, START, None),
    "bounds that state a sign": (0, [1e2, 1e-8, 1e-3], START, Bounds(0, 1e9)),
    "a start of zero in tiny units": (0, [1, 1, 1e-9], [2, 0.3, 0], None),
    "a start of zero in huge units": (0, [1, 1, 1e9], [2, 0.3, 0], None),
    "a start that is far too small": (0, 1, [2, 0.3, 1e-9], None),
    "an answer of zero": ([0, 0, -RIGHT.x[2]], 1, START, None),
}


@pytest.mark.parametrize("workers", [1, 6])
@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguise_changes_neither_the_answer_nor_much_the_cost(disguise, objective, workers):
    epoch, unit, start, bounds = DISGUISES[disguise]
    x0 = epoch + np.multiply(unit, start)
    fit = in_any_order(lambda x: decay((x - epoch) / unit), x0, objective, workers, bounds=bounds)
    assert fit.success, fit.message
    np.testing.assert_allclose((fit.x - epoch) / unit, RIGHT.x, rtol=1e-3)
    assert fit.nfev <= 3 * in_any_order(decay, START, objective, workers).nfev
    if objective == "least_squares":
        np.testing.assert_allclose(fit.stderr / unit, RIGHT.stderr, rtol=0.02)


def test_a_pool_finds_the_scale_of_a_unix_time_in_few_rounds_and_holds_its_steps():
    epoch, rounds = np.array([0, 1.7e9, 0]), []
    optimizer = remu.Optimizer(epoch + START, "least_squares", workers=8)
    while not optimizer.done:
        rounds.append(list(iter(optimizer.ask, None)))
        for each in rounds[-1]:
            with np.errstate(all="ignore"):
                optimizer.tell(each.id, decay(each.x - epoch))
    np.testing.assert_allclose(optimizer.result().x - epoch, RIGHT.x, rtol=1e-3)
    kinds = [{each.kind for each in proposals} for proposals in rounds]
    assert kinds[2] == {"start"}  # a first, mild cut has not been enough
    assert not any("start" in each for each in kinds[4:])  # one cut a round would take seven


def test_a_scale_is_learnt_again_as_a_parameter_falls_through_the_decades():
    t = np.linspace(1, 2, 20)
    fit = remu.least_squares(
        lambda x: x[0] * np.exp(x[1] * (t - 2) + x[1] * 2) - 1e-6 * np.exp(9 * t), [1, 2]
    )
    assert fit.success
    np.testing.assert_allclose(fit.x, [1e-6, 9], rtol=1e-5)


def test_one_given_scale_is_kept_and_leaves_the_others_automatic():
    def dated(x):
        return decay(x - [0, 1e6, 0])

    fit = remu.least_squares(dated, [2, 1e6 + 0.3, 0.5], scale=[1e-2, None, None])
    np.testing.assert_allclose(fit.x - [0, 1e6, 0], RIGHT.x, rtol=1e-3)
    design = points_of(fit)[fit.history.kind == "start"]
    assert np.unique(design[:, 0]) == pytest.approx([2, 2 + 1e-4])  # a tenth of the first radius


def test_a_bad_scale_beside_an_automatic_one_is_refused():
    with pytest.raises(remu.InputError, match=r"scale: found \[0, None\]"):
        remu.minimize(np.sum, [1, 1], scale=[0, None])


def test_a_tolerance_is_relative_to_the_learnt_scale_and_not_to_a_date():
    fit = remu.least_squares(lambda x: decay(x - [0, 1e6, 0]), [2, 1e6 + 0.3, 0.5], tol=1e-4)
    np.testing.assert_allclose(fit.x - [0, 1e6, 0], RIGHT.x, rtol=3e-3)


def test_the_date_of_a_periodic_event_seldom_slips_by_whole_periods():
    """A step of thousands of periods has any effect at all, and may look linear by chance."""
    slipped, epoch = 0, 2458400.0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        t, period = np.sort(rng.uniform(0, 100, 50)), rng.uniform(20, 60)
        y = 5 * np.sin(2 * np.pi * (t - 11) / period) + 1 + rng.normal(0, 0.3, 50)
        fit = remu.least_squares(
            lambda x, t, y: x[0] * np.sin(2 * np.pi * (t - (x[2] - epoch)) / x[1]) + x[3] - y,
            [4, 1.02 * period, epoch + 13, 0.5],
            args=(t, y),
        )
        slipped += abs(fit.x[2] - epoch - 11) > 3
    assert slipped <= 3
