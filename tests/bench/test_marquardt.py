"""The Marquardt peer, and the scaled coordinates that any peer may be given."""

import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, lsq_linear

from remu_dist.bench import Form, Problem, Task
from remu_dist.bench.solvers import find_solver
from remu_dist.bench.solvers.damped_steps import DampedSteps
from remu_dist.bench.task import RunIsOver


def run(problem, workers, name="marquardt", limit=300, **options):
    """The time taken and the least value, with every evaluation taking one unit."""
    task = Task(Form(problem), (workers, 0), 0, limit, 1e-8)
    with suppress(RunIsOver):
        find_solver("solvers.a.solver", name, options, Path()).solve(task, **options)
    return task._trace()[-1, ::2]


def valley(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


@pytest.mark.parametrize("shape", [(7, 4), (4, 7)])
def test_a_step_is_the_damped_solution_with_pressing_parameters_frozen(shape):
    rng = np.random.default_rng(0)
    jacobian, residuals = rng.normal(size=shape), rng.normal(size=shape[0])
    weights, x = rng.uniform(1, 2, shape[1]), np.zeros(shape[1])
    lower, upper = np.full((2, shape[1]), [[-9.0], [9.0]])
    (lower if residuals @ jacobian[:, 0] > 0 else upper)[0] = 0
    steps = DampedSteps(x, residuals, jacobian.T.copy(), weights, Bounds(lower, upper))
    stacked = np.vstack([jacobian[:, 1:], 0.3 * np.diag(weights[1:])])
    expected = np.append(0, np.linalg.lstsq(stacked, np.append(-residuals, x[1:]))[0])
    assert steps.point(0.09) == pytest.approx(expected)
    after = residuals + jacobian @ expected
    assert steps.decrease_at(expected) == pytest.approx(residuals @ residuals - after @ after)


@pytest.mark.parametrize("damped_by", ["identity", "diagonal"])
@pytest.mark.parametrize("workers", [1, 4, 32])
def test_it_finds_a_minimum_on_the_bounds(workers, damped_by):
    rng = np.random.default_rng(1)
    matrix, data = rng.normal(size=(9, 6)), 5 * rng.normal(size=9)
    best = lsq_linear(matrix, data, (-1, 1), method="bvls")
    assert best.active_mask.any()
    problem = Problem(
        "box",
        np.zeros(6),
        residuals=lambda x: matrix @ x - data,
        best=2 * best.cost,
        bounds=(-1, 1),
    )
    assert run(problem, workers, damped_by=damped_by)[1] == pytest.approx(2 * best.cost)


def test_looking_ahead_halves_the_batches():
    problem = Problem("valley", [-1.2, 1], residuals=valley, best=0)
    (ahead, value), (plain, _) = (run(problem, 32, look_ahead=each) for each in (True, False))
    assert value < 1e-6
    assert ahead < 0.6 * plain


def test_several_dampings_make_up_for_a_poor_first_one():
    problem = Problem("slope", [0, 0], residuals=lambda x: x - 1, best=0)
    several, one = (run(problem, 32, damping=1e6, dampings=each)[0] for each in (10, 1))
    assert several < 0.6 * one


def test_many_parameters_need_no_square_table():
    matrix = np.random.default_rng(2).normal(size=(20, 2000))
    problem = Problem("wide", np.zeros(2000), residuals=lambda x: matrix @ x - 1, best=0)
    tracemalloc.start()
    _, value = run(problem, 64)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value < 1e-6
    assert peak < 2000**2 * 8 / 10


@pytest.mark.parametrize("name", ["marquardt", "differences-trf"])
def test_scaling_frees_a_peer_from_the_units(name):
    units = np.array([1e-9, 1e6])
    problem = Problem(
        "units",
        units * [-1.2, 1],
        residuals=lambda x: valley(x / units),
        best=0,
        bounds=(-3 * units, 3 * units),
    )
    assert run(problem, 8, name, step=1e-3)[1] > 1e-2
    assert run(problem, 8, name, step=1e-3, scaled_by="x0")[1] < 1e-6
