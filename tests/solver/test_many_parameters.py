"""Least squares by sweeps: its algebra, its answers and its claims, against SciPy."""

import numpy as np
import pytest
from fields import ERROR, Field
from fits import Right, assert_right, jitter
from problems import in_any_order, points_of
from scipy.optimize import Bounds, least_squares

import remu_dist as remu
from remu_dist import Status
from remu_dist.solver import solver
from remu_dist.solver.evidence.sweep.normal_equations import NormalEquations
from remu_dist.solver.methods.sweeping.linear_model import Expansion, LinearModel, Secants

FIELD = Field()
COUNT = len(FIELD.start)
LEAST, RIGHT = FIELD.right()
_, RIGHT_WITHOUT_SIGMA = FIELD.right(estimates_sigma=True)
VARIANCE = LEAST / len(FIELD.measured)


def fit_of(residuals, workers=1, start=FIELD.start, **options):
    return in_any_order(residuals, start, "least_squares", workers, **options)


def true_distance(x):
    return np.sqrt(max(np.sum(FIELD.with_priors(x) ** 2) - LEAST, 0) / VARIANCE)


@pytest.mark.parametrize(
    ("outputs", "sparse"), [(12, 0), (70, 0), (70, 60)], ids=["wide", "tall", "mostly sparse"]
)
def test_the_normal_equations_agree_with_dense_algebra(outputs, sparse):
    rng = np.random.default_rng(0)
    units = 10 ** rng.uniform(-6, 6, 50)
    slopes, diagonal = rng.normal(size=(50, outputs)), rng.uniform(0.1, 1, 50)
    slopes[:, :sparse] *= rng.random((50, sparse)) < 0.1
    free, right = np.arange(50) % 7 > 0, np.zeros((50, 50))
    block = np.ix_(free, free)
    right[block] = np.linalg.inv((slopes @ slopes.T + np.diag(diagonal))[block])
    equations = NormalEquations(
        slopes * units[:, None], np.where(free, diagonal * units**2, np.inf)
    )
    rows, close = rng.normal(size=(3, 50)), {"rtol": 1e-8, "atol": 1e-12}
    np.testing.assert_allclose(equations.solve(rows * units) * units, rows @ right, **close)
    np.testing.assert_allclose(equations.inverse() * np.outer(units, units), right, **close)
    np.testing.assert_allclose(equations.inverse_diagonal() * units**2, right.diagonal(), **close)


def test_each_block_of_secants_makes_the_least_change_that_fits():
    rng, model, blocks = np.random.default_rng(0), LinearModel(20, 8), []
    model.slopes[:] = right = rng.normal(size=(20, 8))
    scale = 10 ** rng.uniform(-1, 1, 20)
    for count in (3, 1, 4):
        directions = np.linalg.qr(rng.normal(size=(20, count)))[0].T
        offsets = directions * scale * rng.uniform(0.1, 5, (count, 1))
        blocks.append(Secants(offsets, changes := rng.normal(size=(count, 8))))
        right += np.linalg.pinv(offsets / scale) @ (changes - offsets @ right) / scale[:, None]
    model.update(blocks, scale)
    np.testing.assert_allclose(model.slopes, right, atol=1e-10)


@pytest.mark.parametrize("outputs", [12, 70], ids=["wide", "tall"])
def test_a_step_that_the_radius_does_not_hold_is_gauss_newtons(outputs):
    rng, model, ones = np.random.default_rng(0), LinearModel(30, outputs), np.ones(30)
    model.slopes[:] = rng.normal(size=(30, outputs))
    residuals, scores = rng.normal(size=outputs), rng.normal(size=30)
    at = Expansion(residuals, scores, ones, ones, -np.inf * ones, np.inf * ones)
    free, held = model.steps(at, np.array([100, 0.1]), np.zeros(30, bool))
    right = np.linalg.lstsq(np.vstack([model.slopes.T, np.eye(30)]), -np.r_[residuals, scores])[0]
    np.testing.assert_allclose(free.displacement, right, atol=1e-6)
    assert held.length == pytest.approx(0.1, rel=0.01)
    assert 0 < held.decrease < free.decrease


@pytest.mark.parametrize("workers", [1, 16, 130])
def test_priors_that_are_given_lead_to_scipys_answer_and_errors(workers):
    fit = fit_of(FIELD.misfits, workers, priors=FIELD.priors)
    assert_right(fit, RIGHT, rel=0.02)
    assert fit.fun == pytest.approx(LEAST, abs=0.02)
    assert fit.nfev < 5 * (COUNT + 4 * workers)
    assert not fit.flags
    jacobian = FIELD.jacobian(fit.x)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(jacobian.T @ jacobian), atol=0.01)
    products = np.outer(fit.stderr, fit.stderr)
    np.testing.assert_allclose(fit.correlation * products, fit.covariance, atol=1e-12)


@pytest.mark.parametrize("workers", [1, 16])
def test_priors_among_the_residuals_do_too(workers):
    fit = fit_of(FIELD.with_priors, workers)
    assert_right(fit, RIGHT_WITHOUT_SIGMA, rel=0.02)
    assert true_distance(fit.x) <= fit.distance < 0.2


def test_a_robust_loss_gives_scipys_answer():
    def spoilt(x):
        return FIELD.with_priors(x) + 40.0 * (np.arange(COUNT + 40) == 17)

    right = least_squares(spoilt, FIELD.start, FIELD.jacobian, loss="soft_l1", f_scale=2)
    fit = fit_of(spoilt, loss="soft_l1", f_scale=2)
    assert fit.success
    assert fit.fun == pytest.approx(2 * right.cost, abs=0.1)


@pytest.mark.parametrize("workers", [1, 16])
def test_bounds_hold_and_their_parameters_are_flagged(workers):
    least, right = FIELD.right(bounds=(-1, 0.9))
    fit = fit_of(FIELD.misfits, workers, priors=FIELD.priors, bounds=(-1, 0.9))
    held = np.isnan(right.stderr)
    assert fit.success
    assert fit.fun == pytest.approx(least, abs=0.03)
    assert (points_of(fit).min(), points_of(fit).max()) == (-1, 0.9)
    assert held.sum() > 10
    assert np.count_nonzero(held != np.isnan(fit.stderr)) <= 1  # one may all but touch its bound
    assert set(fit.flags.values()) == {"on a bound"}
    assert np.nanmax(np.abs(fit.stderr / right.stderr - 1)) < 0.1


def test_fixed_and_logged_parameters_keep_their_places():
    def residuals(x):
        assert x[0] == 7
        return FIELD.with_priors(np.log(x[1:]))

    bounds = Bounds([7] + [1e-9] * COUNT, [7] + [1e9] * COUNT)
    fit = fit_of(residuals, 4, [7] + [1] * COUNT, bounds=bounds, log=True)
    assert (fit.success, fit.flags) == (True, {"x0": "fixed"})
    assert true_distance(np.log(fit.x[1:])) < 0.1
    np.testing.assert_allclose(fit.stderr[1:] / fit.x[1:], RIGHT_WITHOUT_SIGMA.stderr, rtol=0.02)


@pytest.mark.parametrize("workers", [1, 16])
@pytest.mark.parametrize("start", [0.0, 0.3])
def test_units_eighteen_decades_apart(start, workers):
    units = 10 ** np.random.default_rng(0).uniform(-9, 9, COUNT)
    fit = fit_of(lambda x: FIELD.with_priors(x / units), workers, start * units)
    assert_right(fit, Right(*np.multiply(RIGHT_WITHOUT_SIGMA, units)))


def test_a_wild_probe_that_comes_before_the_start_does_not_make_the_fit_look_done():
    units = np.where(np.arange(COUNT) % 2, 1e-15, 1.0)
    optimizer, running = remu.Optimizer(FIELD.start, "least_squares", workers=16), []
    while not optimizer.done:
        running += iter(optimizer.ask, None)
        proposal = running.pop(1 if running[0].id == 0 and running[-1].id < 20 else 0)
        optimizer.tell(proposal.id, FIELD.with_priors(proposal.x / units))
    fit = optimizer.result()
    assert fit.history.value[:5].max() > 1e20
    assert_right(fit, Right(*np.multiply(RIGHT_WITHOUT_SIGMA, units)))


def test_dates_among_the_parameters():
    epochs = np.where(np.arange(COUNT) % 7, 0, 2.46e6)
    fit = fit_of(lambda x: FIELD.with_priors(x - epochs), 16, epochs)
    assert_right(fit, Right(RIGHT.x + epochs, RIGHT_WITHOUT_SIGMA.stderr))


@pytest.mark.parametrize(("start", "workers"), [(0.5, 1), (0.5, 32), (1.0, 8)])
def test_a_zero_residual_is_driven_to_zero(start, workers):
    fit = fit_of(lambda x: np.r_[10 * (x[1:] - x[:-1] ** 2), 1 - x], workers, [start] * COUNT)
    assert fit.success
    assert "standard errors" not in fit.message
    np.testing.assert_allclose(fit.x, 1, atol=1e-8)


def test_parameters_that_the_data_do_not_determine_get_no_error_bars():
    def residuals(x):  # the last has no effect, and the two before it act only by their sum
        return FIELD.with_priors(np.append(x[:-3], x[-3] + x[-2]))

    fit = fit_of(residuals, 1, np.zeros(COUNT + 2))
    assert fit.flags == {f"x{COUNT + at}": "not determined" for at in (-1, 0, 1)}
    assert f"do not depend on x{COUNT + 1} here" in fit.message
    np.testing.assert_allclose(fit.stderr[:-3], RIGHT_WITHOUT_SIGMA.stderr[:-1], rtol=0.02)


def test_a_simulation_that_ignores_its_parameters_is_called_out():
    fit = fit_of(lambda x: np.arange(200.0), 8)
    assert "no parameter had any effect" in fit.message
    assert fit.stderr is None or np.isnan(fit.stderr).all()


def test_a_curved_valley_is_followed_to_its_end_and_its_error_bars_are_rough():
    field = Field(bend=1.0)
    fit = fit_of(field.with_priors)
    field.start = fit.x  # it has other minima
    least, right = field.right(estimates_sigma=True)
    assert_right(fit, right, within=0.15, rel=0.1)
    assert fit.fun - least < fit.gap
    assert f"{fit.distance:.2g} standard errors" in fit.message
    assert "single parameters may be further off" in fit.message
    assert list(fit.flags.values()) == ["rough"] * COUNT


@pytest.mark.parametrize(("workers", "by_priors"), [(1, False), (8, True)])
def test_one_flat_direction_among_many_straight_ones_is_found(workers, by_priors):
    def residuals(x):  # the last cancels nine tenths of JᵀJ, at a minimum where x[-1] is 1
        others = field.misfits(x[:-1]) if by_priors else field.with_priors(x[:-1])
        return np.r_[others, x[-1] - 1, 2 - 0.225 * (x[-1] - 1) ** 2]

    field = Field(bend=0.01)
    options = {"priors": field.priors} if by_priors else {}
    fit = fit_of(residuals, workers, np.zeros(COUNT + 1), **options)
    assert fit.success
    assert abs(fit.x[-1] - 1) < 0.15 * fit.stderr[-1]


def rounded(decimals):
    return lambda x: np.append((FIELD.outputs(x).round(decimals) - FIELD.measured) / ERROR, x)


def jittered(size):
    return lambda x: np.append(FIELD.misfits(x) + size * jitter(x, len(FIELD.measured)), x)


@pytest.mark.parametrize("workers", [1, 16])
@pytest.mark.parametrize("residuals", [rounded(6), rounded(4), jittered(1e-3)])
def test_slight_roughness_leaves_the_answer_and_its_errors(residuals, workers):
    fit = fit_of(residuals, workers)
    assert_right(fit, RIGHT_WITHOUT_SIGMA, within=0.2)
    assert fit.noise > 0


@pytest.fixture
def sweeps_alone(monkeypatch):
    """As past 500 parameters, where no models take over."""
    monkeypatch.setattr(solver, "MOST_MODELLED", COUNT - 1)


@pytest.mark.usefixtures("sweeps_alone")
@pytest.mark.parametrize("residuals", [rounded(3), rounded(1), jittered(0.01), jittered(0.3)])
def test_heavy_roughness_brings_no_false_claim(residuals):
    fit = fit_of(residuals, 4)
    assert fit.status in {Status.CONVERGED, Status.UNCONFIRMED}
    assert not fit.success or true_distance(fit.x) <= fit.distance < 1
    if fit.stderr is not None:
        is_off = np.abs(fit.stderr / RIGHT_WITHOUT_SIGMA.stderr - 1) > 0.1
        assert {f"x{at}" for at in np.flatnonzero(is_off)} <= fit.flags.keys()


@pytest.mark.parametrize("workers", [1, 16])
@pytest.mark.parametrize("fault", [np.nan, 1e10])
def test_failures_and_penalties_at_random_only_cost_evaluations(fault, workers):
    def flaky(x):
        is_bad = x.any() and jitter(x, 1)[0] > 1.3
        return np.full(COUNT + 40, fault) if is_bad else FIELD.with_priors(x)

    fit = fit_of(flaky, workers)
    assert_right(fit, RIGHT_WITHOUT_SIGMA)
    assert (~(fit.history.value < 1e10)).mean() > 0.05


def test_a_start_that_fails_is_left_behind():
    fit = fit_of(lambda x: FIELD.with_priors(x) * (1 if x.any() else np.nan), 16)
    assert_right(fit, RIGHT_WITHOUT_SIGMA)


@pytest.mark.usefixtures("sweeps_alone")
def test_a_wall_of_failures_before_the_minimum_is_no_success():
    wall = RIGHT.x[20] - 0.3
    fit = fit_of(lambda x: FIELD.with_priors(x) * (np.nan if x[20] > wall else 1))
    assert fit.status is Status.UNCONFIRMED
    assert "put bounds where the simulation cannot run" in fit.message


def test_noise_that_the_user_declares_is_left_to_the_models():
    kinds = {
        noisy: set(fit_of(FIELD.with_priors, noisy=noisy, max_evals=5).history.kind)
        for noisy in (False, True)
    }
    assert kinds == {False: {"start", "probe"}, True: {"start"}}
