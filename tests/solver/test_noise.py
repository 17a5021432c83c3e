"""True randomness: the level is measured, the region stays open, and luck does not win."""

import numpy as np
import pytest
from problems import START, in_any_order, points_of, rosenbrock, rosenbrock_residuals

import remu_dist as remu

SIGMA = 0.05


def bowl(x):
    return np.sum(((x - 1) * [1, 3]) ** 2)


def noisy_bowl(seed, offset=0.0):
    rng = np.random.default_rng(seed)
    return lambda x: bowl(x) + offset + SIGMA * rng.normal()


@pytest.mark.parametrize("offset", [0.0, -100.0])
def test_the_answer_is_not_a_lucky_draw(offset):
    fits = [remu.minimize(noisy_bowl(seed, offset), [3, 2], noisy=True) for seed in range(3)]
    for fit in fits:
        assert fit.success
        assert SIGMA / 3 < float(fit.message.split()[-1].rstrip(".")) < 3 * SIGMA
        assert bowl(fit.x) < SIGMA / 2
        assert fit.history.value.min() < fit.fun - SIGMA / 2
        assert fit.fun == pytest.approx(bowl(fit.x) + offset, abs=SIGMA)
        assert bowl(points_of(fit)[-30:][np.argmax(fit.history.value[-30:])]) > 2 * SIGMA


def test_the_store_and_the_callback_name_the_same_point(tmp_path):
    seen = []
    fit = remu.minimize(noisy_bowl(0), [3, 2], noisy=True, store=tmp_path, callback=seen.append)
    assert list(seen[-1]) == list(fit.x) == list(remu.load(tmp_path).x)
    assert remu.load(tmp_path).fun == fit.fun


def test_a_clear_gain_at_the_last_evaluation_is_returned():
    optimizer, fun = remu.Optimizer([3, 2], noisy=True), noisy_bowl(0)
    for _ in range(60):
        proposal = optimizer.ask()
        optimizer.tell(proposal.id, fun(proposal.x))
    optimizer.tell((last := optimizer.ask()).id, -10.0)
    assert list(optimizer.result().x) == list(last.x)


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_relative_noise_is_followed_down(objective, workers):
    rng = np.random.default_rng(0)
    fit = in_any_order(
        lambda x: rosenbrock_residuals(x) * (1 + 0.01 * rng.normal(size=2)),
        START,
        objective,
        workers,
        noisy=True,
        max_evals=300 if workers == 1 else 700,
    )
    assert rosenbrock(fit.x) < 1e-8


def test_noise_that_is_seeded_by_the_point_is_still_seen():
    def fun(x):
        return bowl(x) + SIGMA * np.random.default_rng(x.view(np.uint64)).normal()

    fit = remu.minimize(fun, [3, 2], noisy=True)
    assert "noise" in fit.message
    assert "repeat" in set(fit.history.kind)


@pytest.mark.parametrize("objective", ["least_squares", "scalar"])
def test_the_flag_does_no_harm_without_noise(objective):
    fit = in_any_order(lambda x: [*rosenbrock_residuals(x), 1.0], START, objective, 1, noisy=True)
    assert fit.success
    np.testing.assert_allclose(fit.x, 1, rtol=1e-3)
