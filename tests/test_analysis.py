"""Each formula against a direct computation."""

import numpy as np
import pytest
from problems import PAPER_TRIPLES, START, rosenbrock
from scipy.integrate import dblquad

import remu_dist as remu
from remu_dist import analysis
from remu_dist.analysis import Quadratic

CROSS = np.array([[0.0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
SCATTER = np.random.default_rng(0).normal(size=(6, 3))
triples = pytest.mark.parametrize("weights", PAPER_TRIPLES)


@triples
def test_weighted_norm_is_the_integral(weights):
    model = Quadratic([1, 2], 0.7, [2, -1], [[3, 1], [1, -5]])

    def integrand(distance, angle):
        s = distance * np.array([np.cos(angle), np.sin(angle)])
        parts = (model(model.centre + s), model.gradient + model.hessian @ s, model.hessian)
        return distance * sum(w * np.sum(part**2) for w, part in zip(weights, parts, strict=True))

    expected = np.sqrt(dblquad(integrand, 0, 2 * np.pi, 0, 1.7)[0])
    assert analysis.weighted_norm(model, weights, 1.7) == pytest.approx(expected)


@triples
@pytest.mark.parametrize("radius", [0.3, 2.0])
def test_solving_the_kkt_matrix_gives_the_update(weights, radius):
    misfit, zero = np.arange(6.0) ** 2, Quadratic(np.zeros(3), 0, np.zeros(3), np.zeros((3, 3)))
    matrix = analysis.kkt_matrix(SCATTER, weights, radius)
    solution = np.linalg.solve(matrix, np.r_[misfit, np.zeros(4)])
    model = analysis.update(zero, SCATTER, misfit, weights, radius)
    np.testing.assert_allclose(model(SCATTER), misfit, atol=1e-8)
    np.testing.assert_allclose([model.constant, *model.gradient], solution[6:], rtol=1e-7)
    assert analysis.kkt_residual(matrix, misfit) < 1e-9


def test_residuals_warn_of_bad_geometry():
    def residual(gap):
        points = np.vstack([CROSS, [1 + gap, gap]])
        return analysis.kkt_residual(analysis.kkt_matrix(points, (0, 0, 1), 1), np.arange(6.0))

    assert residual(0) == np.inf
    assert analysis.warning_rate([residual(gap) for gap in (1, 0.5, 1e-6, 0)]) == 0.5


@triples
@pytest.mark.parametrize("radius", [0.5, 3.0])
def test_kkt_error_is_the_distance_between_the_matrices(weights, radius):
    first, second = (analysis.kkt_matrix(SCATTER, w, radius) for w in (weights, (0.2, 0.3, 0.5)))
    direct = np.sqrt(np.sum((first - second) ** 2))
    assert analysis.kkt_distance(first, second) == pytest.approx(direct)
    assert analysis.kkt_error(SCATTER, weights, (0.2, 0.3, 0.5), radius) == pytest.approx(direct)


def test_kkt_error_of_the_unit_cross():
    assert analysis.kkt_error(CROSS, (1, 0, 0), (0, 0, 1), 1) ** 2 == pytest.approx(189.875)


@pytest.mark.parametrize(("radius", "epsilon"), [(0, 0.1), (1e-5, 0.1), (1.5, 0.01)])
def test_average_error_is_the_integral(radius, epsilon):
    weights = (0.2, 0.5, 0.3)
    own = analysis.kkt_matrix(CROSS, weights, radius)

    def squared_distance(second, first):
        other = analysis.kkt_matrix(CROSS, (first, second, 1 - first - second), radius)
        return np.sum((own - other) ** 2)

    side = 1 - epsilon
    expected = dblquad(squared_distance, 0, side, 0, lambda first: side - first, epsrel=1e-7)[0]
    found = analysis.average_kkt_error(CROSS, weights, radius, epsilon)
    assert found == pytest.approx(2 * expected / side**2)


@pytest.mark.parametrize("epsilon", [0.3, 1e-3])
def test_barycenter_of_close_points_is_the_centroid(epsilon):
    third = (1 - epsilon) / 3
    found = analysis.barycenter(1e-3 * CROSS, 0, epsilon)
    assert found == pytest.approx((third, third, 1 - 2 * third), abs=1e-6)


@pytest.mark.parametrize("radius", [0, 1])
def test_barycenter_beats_its_neighbours_and_the_centroid(radius):
    best = np.array(analysis.barycenter(SCATTER, radius, 0.05))
    moves = 1e-3 * np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]])
    rivals = [
        w for w in (*(best + moves), *(best - moves), np.ones(3) / 3) if (w >= [0, 0, 0.05]).all()
    ]
    least, *others = (analysis.average_kkt_error(SCATTER, w, radius, 0.05) for w in (best, *rivals))
    assert least < min(others)


@pytest.mark.parametrize(
    ("gradient", "curvatures", "radius", "expected"),
    [
        ([3, 8], [1, 2], 10, [-3, -4]),
        ([3, 8], [1, 2], 1, [-0.6, -0.8]),
        ([3, 8], [-1, 2], 10, [3, -4]),
        ([3, 8], [0, 2], 10, [0, -4]),
        ([0, 0], [1, 2], 1, [0, 0]),
    ],
)
def test_truncated_newton_step(gradient, curvatures, radius, expected):
    model = Quadratic([0, 0], 0, gradient, np.diag(curvatures))
    np.testing.assert_allclose(analysis.truncated_newton_step(model, radius), expected)


def test_truncated_newton_error():
    model = Quadratic([0, 0], 0, [3, 4], np.eye(2))
    assert analysis.truncated_newton_error(model, model.about([5, 1]), 2) == pytest.approx(0)
    opposite = Quadratic([0, 0], 0, [-3, -4], np.eye(2))
    assert analysis.truncated_newton_error(model, opposite, 2) == pytest.approx(2)


def test_a_trace_can_be_rebuilt_from_its_points():
    iterations = analysis.trace(rosenbrock, START, weights=(0.5, 0, 0.5), max_evals=30)
    model = Quadratic(START, 0, [0, 0], np.zeros((2, 2)))
    for each in iterations:
        model = analysis.update(
            model.about(each.centre), each.points, each.values, each.weights, each.radius
        )
        np.testing.assert_allclose(model.hessian, each.model.hessian, rtol=1e-5)
    assert [each.evaluations for each in iterations] == list(range(5, 31))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.kkt_matrix([1, 2], (0, 0, 1), 1), "displacements: found"),
        (lambda: analysis.kkt_matrix(CROSS, (0, 1), 1), "weights: found"),
        (lambda: analysis.kkt_matrix(CROSS, (1, 0, 0), 0), "radius: found 0"),
        (lambda: analysis.barycenter(CROSS, 0, 1), "epsilon: found 1"),
        (lambda: Quadratic([0, 0], 0, [1], np.eye(2)), "gradient: found"),
        (lambda: analysis.trace(rosenbrock, START, preset="default"), "preset: found"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(remu.InputError, match=message):
        call()
