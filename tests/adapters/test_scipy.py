"""Through SciPy's own `minimize`."""

import warnings

import numpy as np
import pytest
from problems import START, rosenbrock
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import remu_dist as remu


def minimize(fun=rosenbrock, x0=START, **keywords):
    return optimize.minimize(fun, x0, method=remu.scipy_method, **keywords)


@pytest.mark.parametrize("args", [([3, 4],), [3, 4], np.array([3, 4])])
def test_the_result_and_args(args):
    found = minimize(lambda x, target: np.sum((x - target) ** 2) + 1, args=args)
    assert type(found) is OptimizeResult
    assert (found.success, found.status, found.fun) == (True, 0, pytest.approx(1))
    assert found.x == pytest.approx([3, 4])
    assert "Converged" in str(found)


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 0.5), (None, None)],
        ((-2, 0.5), (-np.inf, 2)),
        np.array([[-2, 0.5], [0, 2]]),
        Bounds([-2, 0], [0.5, 2], keep_feasible=True),
        Bounds(ub=[0.5, np.inf]),
    ],
)
def test_bounds_mean_what_they_do_to_scipys_own_methods(bounds):
    theirs = optimize.minimize(rosenbrock, START, bounds=bounds, method="SLSQP", tol=1e-14)
    assert minimize(bounds=bounds).x == pytest.approx(theirs.x, abs=1e-5)


def quartic(x):
    return np.sum((x - [2, 3]) ** 4) + (x[0] * x[1] - 6) ** 4


def test_a_looser_tol_stops_sooner_and_about_that_near():
    runs = {tol: minimize(quartic, [1, 1], tol=tol) for tol in (1e-2, 1e-4, 1e-6)}
    assert runs[1e-2].nfev < runs[1e-4].nfev < runs[1e-6].nfev
    for tol, found in runs.items():
        assert found.success
        assert found.x == pytest.approx([2, 3], rel=100 * tol)
    assert minimize(tol=0).fun <= minimize().fun


@pytest.mark.parametrize("options", [{"maxfev": 12}, {"maxiter": 12, "maxfev": 99}])
def test_the_budget(options):
    calls = []
    found = minimize(lambda x: calls.append(x) or rosenbrock(x), options=options)
    assert (found.nfev, len(calls), found.success, found.status) == (12, 12, False, 1)


def test_both_callbacks_and_stop_iteration():
    points, results = [], []

    def by_result(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 9:
            raise StopIteration

    whole, stopped = minimize(callback=lambda xk: points.append(xk)), minimize(callback=by_result)
    assert np.array_equal(points[-1], whole.x)
    assert (stopped.nfev, stopped.success, stopped.status) == (9, False, 99)
    assert results[-1].fun == stopped.fun == rosenbrock(results[-1].x)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constraints": {"type": "less", "fun": sum}}, r"constraints\[0\]\['type'\]"),
        ({"constraints": [LinearConstraint([1, 1], 0), sum]}, r"constraints\[1\]: found"),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, "each of the 2 parameters"),
        ({"constraints": NonlinearConstraint(sum, 1, 0)}, "lb <= ub"),
        ({"constraints": {"type": "eq", "fun": lambda x: x[2]}}, "at the start.*IndexError"),
        ({"options": {"maxfevs": 9}}, "did you mean 'maxfev'"),
        ({"options": {"maxfev": 0}}, "maxfev: found 0"),
        ({"tol": -1}, "tol: found -1"),
        ({"tol": 1e-3, "options": {"preset": "paper"}}, "tol: .* its own rules"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(ValueError, match=message):
        minimize(pytest.fail, **keywords)


def test_derivatives_are_ignored_with_a_warning():
    with pytest.warns(RuntimeWarning, match="does not use jac"):
        found = minimize(lambda x: (x @ x, 2 * x), jac=True, constraints=[])
    assert found.x == pytest.approx([0, 0], abs=1e-6)


def test_as_the_local_method_of_basin_hopping():
    local = {"method": remu.scipy_method}
    found = optimize.basinhopping(rosenbrock, START, niter=1, minimizer_kwargs=local, seed=0)
    assert found.x == pytest.approx([1, 1], abs=1e-5)


def disc(x, radius=1):
    return radius**2 - x @ x


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 2], [1, -1]], [-np.inf, -3], [1, 3]),
        NonlinearConstraint(lambda x: [x @ x, x[0]], -2, 0.8),
        {"type": "ineq", "fun": disc, "args": (1.2,)},
        ({"type": "eq", "fun": disc}, LinearConstraint([0, 1], 0.7)),
        [NonlinearConstraint(lambda x: x**2, [0, 0.5], [0.25, 9]), {"type": "ineq", "fun": disc}],
    ],
)
def test_constraints_mean_what_they_do_to_slsqp(constraints):
    def bowl(x, centre):
        return np.sum((x - centre) ** 2)

    keywords = {"args": (np.array([2, 1]),), "constraints": constraints}
    theirs = optimize.minimize(bowl, [0.1, 0.75], method="SLSQP", tol=1e-12, **keywords)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a moved start
        found = minimize(bowl, [0.1, 0.75], **keywords)
    assert (found.success, found.status, found.maxcv < 1e-6) == (True, 0, True)
    assert found.x == pytest.approx(theirs.x, abs=1e-4)


def test_a_constraint_is_called_once_at_each_point_and_only_inside_the_linear_ones():
    points, others = [], []
    constraints = [
        {"type": "ineq", "fun": lambda x: others.append(x) or disc(x)},
        LinearConstraint([1, 0], 0.25),
    ]
    with pytest.warns(UserWarning, match=r"start breaks constraints\[1\]"):
        found = minimize(lambda x: points.append(x) or rosenbrock(x), constraints=constraints)
    assert np.array_equal(points, others)
    assert (len(points), np.min(others, axis=0)[0] >= 0.25 - 1e-9) == (found.nfev, True)


def test_an_infeasible_problem():
    found = minimize(constraints=NonlinearConstraint(lambda x: x @ x, -np.inf, -1))
    assert (found.success, found.status) == (False, 8)
    assert found.maxcv == pytest.approx(1, abs=1e-3)
