"""The default method's update against a ridge regression on explicit tensor features."""

import numpy as np
import pytest
from problems import PAPER_TRIPLES
from scipy.optimize import approx_fprime

from remu_dist.models.polynomial import Polynomials, Ridges
from remu_dist.models.quadratic import Quadratics
from remu_dist.models.regular import FIFTH_ORDER_NUGGET, Nodes, RegularUpdate
from remu_dist.models.update import MinimalUpdate
from remu_dist.models.weights import FROBENIUS, Weights


def symmetric(rng, *shape):
    half = rng.normal(size=shape)
    return (half + np.swapaxes(half, -1, -2)) / 2


def quadratics(rng, outputs, n):
    return rng.normal(size=outputs), rng.normal(size=(outputs, n)), symmetric(rng, outputs, n, n)


def features(points, roughness):
    """1 and s, then the tensor powers of s from 2 to 4, each scaled by its prior deviation."""
    rows = []
    for s in points:
        square = np.kron(s, s)
        cube = roughness**0.5 * np.kron(square, s)
        rows.append([1, *s, *square, *cube, *(roughness**0.5 * np.kron(cube, s))])
    return np.array(rows)


def precision(points, roughness, nugget):
    """Of the coefficients, and the weight of each point. The affine ones have no prior."""
    design, squares = features(points, roughness), np.sum(points**2, axis=1)
    weights = 1 / (nugget + FIFTH_ORDER_NUGGET * roughness**3 * squares**5)
    prior = np.diag(1.0 * (np.arange(design.shape[1]) > points.shape[1]))
    return prior + design.T * weights @ design, design.T * weights


@pytest.mark.parametrize("roughness", [1e-4, 1e-2, 1.0])
@pytest.mark.parametrize(("n", "count"), [(1, 6), (2, 4), (2, 20), (3, 12)])
def test_update_is_the_posterior_mean(roughness, n, count):
    rng = np.random.default_rng(count)
    points, elsewhere = rng.normal(size=(count, n)), rng.normal(size=(7, n))
    outputs, nugget = rng.normal(size=(count, 2)), rng.uniform(1e-3, 1, count)
    metric, old = np.eye(n) + 0.2 * symmetric(rng, n, n), Polynomials(*quadratics(rng, 2, n))

    update = RegularUpdate(Nodes(points, metric), FROBENIUS, roughness, nugget)
    new = update.apply(old, outputs - old(points))

    matrix, weighted = precision(points @ metric, roughness, nugget)
    change = np.linalg.solve(matrix, weighted @ (outputs - old(points)))
    expected = old(elsewhere) + features(elsewhere @ metric, roughness) @ change
    np.testing.assert_allclose(new(elsewhere), expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("pending", [0, 3])
def test_the_predictive_variance_is_the_posteriors(pending):
    rng, roughness = np.random.default_rng(0), 0.1
    points, running, candidates = (rng.normal(size=(count, 2)) for count in (5, pending, 6))
    update = RegularUpdate(Nodes(points, np.eye(2)), FROBENIUS, roughness, 0.01)

    matrix, _ = precision(points, roughness, 0.01)
    exact, probes = features(running, roughness), features(candidates, roughness)
    matrix = matrix + (1e8 * exact.T @ exact if pending else 0)
    expected = np.diag(probes @ np.linalg.solve(matrix, probes.T))
    np.testing.assert_allclose(update.predictive_variance(candidates, running), expected, rtol=1e-4)


@pytest.mark.parametrize("triple", PAPER_TRIPLES)
def test_without_roughness_it_is_the_papers_update_in_the_metric(triple):
    rng, weights = np.random.default_rng(1), Weights(*triple)
    points, outputs, elsewhere = (rng.normal(size=shape) for shape in ((7, 3), (7, 2), (5, 3)))
    metric = np.eye(3) + 0.2 * symmetric(rng, 3, 3)

    new = RegularUpdate(Nodes(points, metric), weights, 0.0).apply(
        Polynomials.flat(np.zeros(2), 3), outputs
    )

    papers = MinimalUpdate(points @ metric, weights).apply(Quadratics.flat(np.zeros(2), 3), outputs)
    np.testing.assert_allclose(new(elsewhere), papers(elsewhere @ metric), atol=1e-7)


@pytest.mark.parametrize("outputs", [1, 5])
def test_derivatives_and_expansion_match_differences(outputs):
    rng = np.random.default_rng(2)
    ridges = Ridges(rng.normal(size=(4, 3)), rng.normal(size=(4, outputs)), 0.3)
    model = Polynomials(*quadratics(rng, outputs, 3), ridges)
    point, mixture, stretch = rng.normal(size=3), rng.normal(size=outputs), rng.random(3)

    jacobian = approx_fprime(point, model).reshape(outputs, 3)
    curvature = approx_fprime(point, lambda s: mixture @ model.jacobian(s))
    np.testing.assert_allclose(model.jacobian(point), jacobian, atol=1e-4)
    np.testing.assert_allclose(model.curvature(point, mixture), curvature, atol=1e-4)
    np.testing.assert_allclose(model.mixed(mixture[None])(point), [mixture @ model(point)])
    near = 1e-3 * rng.normal(size=(6, 3))
    expanded = model.expanded(point, stretch)
    np.testing.assert_allclose(expanded(near), model(point + stretch * near), rtol=0, atol=1e-6)
