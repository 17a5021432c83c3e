"""What is read from probes and from stairs, against closed forms."""

import numpy as np
import pytest

from remu_dist.records import Context, Evaluation, Kind, Request
from remu_dist.simulation.evaluate import told
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.stairs import common_measure
from remu_dist.solver.problem.problem import Problem


def findings_of(function, kind, centre, lines, shares_on_the_first=(0.618,)):
    problem = Problem.checked(kind, centre, {})
    places = [(number, share) for number in range(len(lines)) for share in (1, -1)]
    places += [(0, share) for share in shares_on_the_first]

    def row(identifier, x, context):
        return Evaluation(Request(identifier, x, Kind.PROBE, context), told(function(x), 0.0))

    probes = [
        row(at, centre + share * lines[number], Context(probe=number))
        for at, (number, share) in enumerate(places, 1)
    ]
    stencil = Stencil.of(problem.space, problem.objective, row(0, centre, Context()), probes)
    return stencil, findings_at(stencil.centre, stencil, problem.objective)


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_fits_gap_step_and_distance_are_those_of_regression(seed):
    rng = np.random.default_rng(seed)
    design, data, centre = rng.normal(size=(20, 3)), rng.normal(size=20), rng.normal(size=3)
    lines = rng.normal(size=(3, 3))
    stencil, found = findings_of(lambda x: design @ x - data, "least_squares", centre, lines)
    best, (least,), *_ = np.linalg.lstsq(design, data)
    value = np.sum((design @ centre - data) ** 2)
    np.testing.assert_allclose(centre + found.step @ stencil.directions, best, atol=1e-7)
    assert found.gap == pytest.approx(value - least)
    assert found.distance == pytest.approx(((value - least) / (value / 17)) ** 0.5)
    assert found.noise.spread == 0


def test_a_quadratics_gap_is_exact_on_its_axes():
    weights, centre = np.array([1, 50]), np.array([0.3, -0.02])
    _, found = findings_of(lambda x: 7 + weights @ x**2, "scalar", centre, 0.1 * np.eye(2), ())
    assert found.gap == pytest.approx(weights @ centre**2)


def test_the_noise_estimate_is_unbiased_whatever_the_curvature():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 400)

    def curved(x):
        return x[0] * t + 3 * x[0] ** 2 * t**2 + x[1] + 0.1 * rng.normal(size=400)

    _, found = findings_of(curved, "least_squares", np.ones(2), np.diag([0.1, 1]))
    assert found.noise.spread == pytest.approx(0.1 * 400**0.5, rel=0.1)


@pytest.mark.parametrize("height", [1e-9, 2.0**-23, 0.7])
def test_stairs_are_measured_although_no_change_is_a_single_one(height):
    outputs = [np.array([1e5 + steps, np.pi**steps]) * height for steps in (0, 6, 15, 10, 21)]
    measured = common_measure([np.abs(each - outputs[0]) for each in outputs])
    assert list(measured) == [pytest.approx(height, rel=1e-6), 0]
