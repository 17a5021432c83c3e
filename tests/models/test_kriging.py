"""The kriging model, against the textbook's linear system and against differences."""

import numpy as np
import pytest
from scipy.differentiate import jacobian
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from remu_dist.models.kriging import matern
from remu_dist.models.kriging_fit import Estimate, Posterior

POLES = np.array([-1.5, 2.0, np.inf])


def outputs_at(points):
    """Nearly linear in the logarithm of the distance from the first pole."""
    a, b, c = np.log(points[..., 0] - POLES[0]), points[..., 1], points[..., 2]
    return np.stack([a + b, a - c + 0.02 * b * c, 2 * a + 0.02 * np.sin(c), b - a], axis=-1)


def sample(seed, count=14):
    points = np.random.default_rng(seed).uniform(-1, 1, (count, 3))
    points[0] = 0
    return points, outputs_at(points)


def fitted(points, outputs, fits=1):
    posterior, estimate = Posterior(points, outputs, np.eye(3), POLES), Estimate.usual(3)
    for _ in range(fits):
        model, estimate = posterior.fitted(estimate)
    return model, estimate


def derivative(function, x):
    def each_column(xs):
        return np.apply_along_axis(function, 0, xs)

    return jacobian(each_column, x, initial_step=0.05, maxiter=1).df


def test_the_kernel_is_materns():
    distances = np.linspace(0.01, 8, 30)
    right = 2 ** (1 - 3.5) / gamma(3.5) * distances**3.5 * kv(3.5, distances)
    np.testing.assert_allclose(matern(distances), right)


@pytest.mark.parametrize("seed", range(3))
def test_it_is_universal_kriging_on_its_own_axes(seed):
    points, outputs = sample(seed)
    model, estimate = fitted(points, outputs)
    queries = np.random.default_rng(9).uniform(-0.7, 0.7, (5, 3))
    known, asked = (np.c_[np.ones(len(each)), model.axes(each)] for each in (points, queries))
    nodes, distances = known[:, 1:] @ model.metric, np.linalg.norm(points, axis=1)
    nugget = 1e-7 * (distances / np.median(distances)) ** 8
    nugget *= np.exp(3 * estimate.hyperparameters[-2])
    covariance = matern(cdist(nodes, nodes)) + np.diag(nugget)
    system = np.block([[covariance, known], [known.T, np.zeros((4, 4))]])
    weights = np.linalg.solve(system, np.pad(outputs, ((0, 4), (0, 0))))
    right = np.c_[matern(cdist(asked[:, 1:] @ model.metric, nodes)), asked] @ weights
    np.testing.assert_allclose(model(queries), right, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_its_derivatives_are_those_of_its_values(seed):
    model, _ = fitted(*sample(seed))
    point, mixture = np.array([0.3, -0.4, 0.2]), np.array([1.0, -2.0, 0.5, 3.0])
    np.testing.assert_allclose(model.jacobian(point), derivative(model, point), atol=1e-6)
    right = derivative(lambda x: mixture @ model.jacobian(x), point)
    np.testing.assert_allclose(model.curvature(point, mixture), right, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_the_misfit(seed):
    def misfit(x):
        return posterior._misfit(x, posterior._system(x))

    posterior = Posterior(*sample(seed), np.diag([1, 2, 0.5]), POLES)
    at = np.random.default_rng(seed).normal(0, 0.2, 14)
    right = derivative(lambda x: np.array([misfit(x)[0]]), at)[0]
    np.testing.assert_allclose(misfit(at)[1], right, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_power_by_which_each_parameter_acts(seed):
    model, _ = fitted(*sample(seed), fits=30)
    powers = model.axes.bends[:2] / model.axes.rates[:2]
    np.testing.assert_allclose(powers, [0, 1], atol=0.2)  # both begin at 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("value", [0.0, np.inf])
def test_outputs_that_say_nothing_fix_no_model(value):
    with pytest.raises(np.linalg.LinAlgError):
        fitted(sample(0)[0], np.full((14, 4), value))
