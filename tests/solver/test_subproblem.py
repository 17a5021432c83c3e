"""The step solver against SLSQP from many starts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, minimize

from remu_dist.solver.problem.local.subproblem import minimize_in_ball, minimize_in_ball_and_box

pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside")  # older SLSQP
cases = given(seed=st.integers(0, 2**32), n=st.integers(1, 5))


def value(gradient, hessian, step):
    return gradient @ step + step @ hessian @ step / 2


def random_case(seed, n, convex):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n))
    lower, upper = rng.choice([0, 0.2, 0.6, np.inf], size=(2, n))
    hessian = root[1:].T @ root[1:] if convex else root + root.T  # the convex one is singular
    return rng.normal(size=n), hessian, -lower, upper + 0.01 * (lower == 0)


def reference(gradient, hessian, lower=-np.inf, upper=np.inf):
    def from_start(start):
        step = minimize(
            lambda s: value(gradient, hessian, s),
            np.clip(start / np.linalg.norm(start), lower, upper),
            bounds=Bounds(lower, upper),
            constraints={"type": "ineq", "fun": lambda s: 1 - s @ s},
            tol=1e-12,
        ).x
        return value(gradient, hessian, step / max(1, np.linalg.norm(step)))

    return min(map(from_start, np.random.default_rng(0).normal(size=(4, len(gradient)))))


@cases
def test_ball_step_is_globally_optimal(seed, n):
    gradient, hessian, _, _ = random_case(seed, n, convex=False)
    step, multiplier = minimize_in_ball(gradient, hessian, 1.0)
    shifted = hessian + multiplier * np.eye(n)
    assert np.linalg.norm(step) <= 1 + 1e-12
    np.testing.assert_allclose(shifted @ step, -gradient, atol=1e-8)
    assert np.linalg.eigvalsh(shifted)[0] >= -1e-10
    assert value(gradient, hessian, step) <= reference(gradient, hessian) + 1e-9


@cases
def test_box_step_is_optimal_when_convex(seed, n):
    gradient, hessian, lower, upper = random_case(seed, n, convex=True)
    step = minimize_in_ball_and_box(gradient, hessian, 1.0, lower, upper)
    assert ((lower <= step) & (step <= upper)).all()
    assert np.linalg.norm(step) <= 1 + 1e-12
    assert value(gradient, hessian, step) <= reference(gradient, hessian, lower, upper) + 1e-9


@cases
def test_box_step_beats_every_axis_when_not_convex(seed, n):
    gradient, hessian, lower, upper = random_case(seed, n, convex=False)
    step = minimize_in_ball_and_box(gradient, hessian, 1.0, lower, upper)
    assert ((lower <= step) & (step <= upper)).all()
    assert np.linalg.norm(step) <= 1 + 1e-12
    on_axes = [
        np.clip(t * axis, lower, upper) for axis in np.eye(n) for t in np.linspace(-1, 1, 41)
    ]
    assert (
        value(gradient, hessian, step) <= min(value(gradient, hessian, s) for s in on_axes) + 1e-9
    )


@pytest.mark.parametrize("unit", [1e-250, 1, 1e250])
def test_hard_case(unit):
    step, _ = minimize_in_ball(unit * np.array([0, 1.0]), unit * np.diag([-1.0, 1.0]), 1.0)
    np.testing.assert_allclose([abs(step[0]), step[1]], [np.sqrt(0.75), -0.5])


def test_flat_direction_is_left_alone():
    step, _ = minimize_in_ball(np.array([0, 1.0]), np.diag([0, 2.0]), 1.0)
    np.testing.assert_allclose(step, [0, -0.5])
