"""The update against a least-norm solve that shares none of its algebra."""

import itertools
import math

import numpy as np
import problems
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from remu_dist.models.quadratic import Quadratics
from remu_dist.models.update import MinimalUpdate
from remu_dist.models.weights import BARYCENTRIC, FROBENIUS, Weights

PAPER_TRIPLES = [Weights(*triple) for triple in problems.PAPER_TRIPLES]


def monomials(n):
    return [np.array(p) for p in itertools.product(range(3), repeat=n) if sum(p) <= 2]


def ball_integral(powers, radius):
    """∫ ∏ s_i^p_i over the ball, by the Dirichlet integral."""
    if (powers % 2).any():
        return 0.0
    degree = powers.sum() + len(powers)
    gammas = math.prod(math.gamma((p + 1) / 2) for p in powers)
    return gammas / math.gamma(degree / 2 + 1) * radius**degree


def derivative(powers, axes):
    factor, powers = 1, powers.copy()
    for axis in axes:
        factor *= powers[axis]
        powers[axis] = max(powers[axis] - 1, 0)
    return factor, powers


def gram_matrix(n, weights, radius=1.0):
    """The weighted inner products of the monomials, from the definition of the seminorms."""
    basis = monomials(n)
    gram = np.zeros((len(basis), len(basis)))
    for order, weight in enumerate(weights):
        for axes in itertools.product(range(n), repeat=order):
            terms = [derivative(powers, axes) for powers in basis]
            gram += weight * np.array(
                [[a * b * ball_integral(p + q, radius) for b, q in terms] for a, p in terms]
            )
    return gram


def vandermonde(points):
    return np.array([[np.prod(s**p) for p in monomials(len(s))] for s in points])


def coefficients(model):
    """Monomial coefficients, one column per output, recovered from values alone."""
    n = model.gradient.shape[1]
    points = np.random.default_rng(0).normal(size=(60, n))
    return np.linalg.lstsq(vandermonde(points), model(points))[0]


def least_norm_change(points, misfit, weights, radius=1.0):
    gram, conditions = gram_matrix(points.shape[1], weights, radius), vandermonde(points)
    particular = np.linalg.lstsq(conditions, misfit)[0]
    free = null_space(conditions)
    return particular - free @ np.linalg.solve(free.T @ gram @ free, free.T @ gram @ particular)


def random_model(rng, outputs, n):
    half = rng.normal(size=(outputs, n, n))
    return Quadratics(
        rng.normal(size=outputs), rng.normal(size=(outputs, n)), half + half.transpose(0, 2, 1)
    )


@pytest.mark.parametrize("weights", PAPER_TRIPLES)
@pytest.mark.parametrize(("n", "count"), [(1, 2), (2, 3), (2, 5), (3, 7), (4, 7), (4, 15)])
def test_update_is_the_least_norm_change(weights, n, count):
    rng = np.random.default_rng(count)
    points, outputs = rng.normal(size=(count, n)), rng.normal(size=(count, 3))
    old = random_model(rng, 3, n)

    new = MinimalUpdate(points, weights).apply(old, outputs)

    expected = least_norm_change(points, outputs - old(points), weights)
    np.testing.assert_allclose(coefficients(new) - coefficients(old), expected, atol=1e-7)


@pytest.mark.parametrize("weights", PAPER_TRIPLES)
@pytest.mark.parametrize("radius", [1e-2, 0.3, 20.0])
def test_rescaled_weights_give_the_update_on_any_ball(weights, radius):
    rng = np.random.default_rng(1)
    points, outputs = rng.normal(size=(7, 3)), rng.normal(size=(7, 1))

    update = MinimalUpdate(points, weights.for_unit_ball(radius))
    new = update.apply(Quadratics.flat(np.zeros(1), 3), outputs)

    expected = least_norm_change(radius * points, outputs, weights, radius)
    elsewhere = rng.normal(size=(20, 3))
    np.testing.assert_allclose(
        new(elsewhere), vandermonde(radius * elsewhere) @ expected, atol=1e-6
    )


@given(
    seed=st.integers(0, 2**32),
    n=st.integers(1, 4),
    triple=st.tuples(*[st.integers(0, 20)] * 3).filter(any),
    data=st.data(),
)
def test_projection_theorem(seed, n, triple, data):
    """For a quadratic f: |old − f|² = |new − f|² + |new − old|², so the model never gets worse."""
    rng = np.random.default_rng(seed)
    weights = Weights(*np.divide(triple, sum(triple)))
    points = rng.normal(size=(data.draw(st.integers(n + 1, (n + 1) * (n + 2) // 2)), n))
    truth, old = random_model(rng, 1, n), random_model(rng, 1, n)

    new = MinimalUpdate(points, weights).apply(old, truth(points))

    gram = gram_matrix(n, weights)

    def squared_distance(a, b):
        difference = (coefficients(a) - coefficients(b))[:, 0]
        return difference @ gram @ difference

    before, after = squared_distance(old, truth), squared_distance(new, truth)
    assert after <= before * (1 + 1e-9)
    assert after + squared_distance(new, old) == pytest.approx(before, rel=1e-6)


def test_a_nugget_keeps_the_system_regular_when_a_point_repeats():
    points = np.array([[0.0, 0], [1, 0], [0, 1], [0, 1]])
    with pytest.raises(np.linalg.LinAlgError):
        MinimalUpdate(points, FROBENIUS)

    update = MinimalUpdate(points, FROBENIUS, nugget=np.array([0, 0, 1e-6, 1e-6]))
    model = update.apply(Quadratics.flat(np.zeros(1), 2), np.array([[0.0], [1], [2], [4]]))

    np.testing.assert_allclose(model(points)[:, 0], [0, 1, 3, 3], atol=1e-8)


@pytest.mark.parametrize("weights", [FROBENIUS, BARYCENTRIC])
def test_determinant_growth_is_the_inverse_norm_of_the_new_lagrange_function(weights):
    rng = np.random.default_rng(2)
    points, candidates = rng.normal(size=(6, 3)), rng.normal(size=(4, 3))
    gram = gram_matrix(3, weights) / ball_integral(np.zeros(3, int), 1.0)

    growth = MinimalUpdate(points, weights).determinant_growth(candidates)

    for candidate, found in zip(candidates, growth, strict=True):
        lagrange = least_norm_change(np.vstack([points, candidate]), np.eye(7)[6], weights)
        assert found == pytest.approx(1 / (2 * lagrange @ gram @ lagrange))


def test_reframed_model_is_the_same_function():
    rng = np.random.default_rng(3)
    model = random_model(rng, 2, 3)
    origin, stretch, points = rng.normal(size=3), rng.random(3), rng.normal(size=(5, 3))
    np.testing.assert_allclose(
        model.reframed(origin, stretch)(points), model(origin + stretch * points)
    )
