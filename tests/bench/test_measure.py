"""The virtual pool, the solvers on it, and the tables made from their traces."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from remu_dist import InputError
from remu_dist.bench import Form, Problem, Task
from remu_dist.bench.case import Case
from remu_dist.bench.measure import cost_table, profile_table, summary_table
from remu_dist.bench.solvers import PEERS, Solver, find_solver
from remu_dist.bench.task import RunIsOver, Setting
from remu_dist.simulation.evaluate import evaluate

LINE = Problem("line", [1.0], value=lambda x: x[0], best=0)


def task_for(workers, spread, limit=1e9):
    return Task(Form(replace(LINE, best=None)), Setting(workers, spread), 0, limit, 1e-3)


def test_a_batch_ends_with_its_slowest_member():
    task = task_for(workers=8, spread=0.5)
    for _ in range(500):
        assert [sample.value for sample in task.batch(np.arange(8.0)[:, None])] == list(range(8))
    slowest = np.random.default_rng(0).lognormal(-0.125, 0.5, (20_000, 8)).max(axis=1).mean()
    assert task._trace()[-1, 0] / 500 == pytest.approx(slowest, rel=0.05)


def test_a_large_batch_queues_and_the_horizon_ends_the_run():
    task = task_for(workers=3, spread=0, limit=4)
    task.batch([[1.0]] * 7)
    assert list(task._trace()[-1]) == [3, 7, 1]
    with pytest.raises(RunIsOver):
        task.batch([[1.0]] * 3 + [[-5.0]])
    assert list(task._trace()[-1]) == [4, 10, 1]


def test_a_solver_cannot_overfill_the_pool():
    task = task_for(workers=1, spread=0)
    task.start([1.0])
    with pytest.raises(RuntimeError, match="busy"):
        task.start([1.0])


def case_for(label, solver, problem=LINE, form="smooth", setting=(1, 0), limit=10, tolerance=1e-3):
    return Case(label, solver, problem, "", form, 0.01, Setting(*setting), 0, limit, tolerance)


def scripted(label, values, problem=LINE):
    def solve(task):
        for value in values:
            task.value([float(value)])

    return case_for(label, Solver(label, solve, {}, problem.name), problem)


def tables_of(cases, tolerances):
    outcomes = {c.key: evaluate(lambda _, c=c: c.run(), np.zeros(1), "here", None) for c in cases}
    costs = cost_table(cases, outcomes, tolerances)
    return costs, summary_table(costs), profile_table(costs)


def test_tables_against_a_count_by_hand():
    other = replace(LINE, name="other")
    costs, summary, profiles = tables_of(
        [
            scripted("a", [1, 0.05, 0.5, 0]),
            scripted("b", [1] * 7 + [0.05] + [1] * 2 + [0]),  # its 0 is past the budget
            scripted("a", [1, 0.5], other),
            scripted("b", [1, 1, 0.05, "a crash"], other),
        ],
        [0.1, 1e-3],
    )
    assert list(costs.cost) == [2, 4, 8, np.inf, np.inf, np.inf, 3, np.inf]
    loose = summary[summary.tolerance == 0.1]
    assert list(loose.mean_cost) == pytest.approx([np.sqrt(2 * 20), np.sqrt(8 * 3)])
    assert (list(loose.solved), list(loose.failed)) == ([1, 2], [0, 1])
    corners = profiles[profiles.tolerance == 0.1][["profile", "solver", "x", "share"]]
    assert list(corners.itertuples(index=False, name=None)) == [
        ("performance", "a", 1, 0.5),
        ("performance", "b", 1, 0.5),
        ("performance", "b", 4, 1),
        ("data", "a", 1, 0.5),
        ("data", "b", 1.5, 0.5),
        ("data", "b", 4, 1),
    ]


def test_an_unknown_best_is_the_least_that_any_run_found():
    unknown = replace(LINE, best=None)
    costs, *_ = tables_of(
        [scripted("a", [1, 0], unknown), scripted("b", [1, 1, -9], unknown)], [0.1]
    )
    assert (list(costs.best), list(costs.cost)) == ([-9, -9], [np.inf, 3])


def test_luck_in_the_noise_earns_nothing():
    level = Problem("level", [1.0], residuals=lambda x: [1e-3], best=0)
    sample_all = Solver("all", lambda task: task.batch([[1.0]] * 1000), {}, "")
    costs, *_ = tables_of([case_for("a", sample_all, level, "absnormal", limit=1000)], [0.1])
    assert list(costs.cost) == [np.inf]


@pytest.mark.parametrize("name", ["remu", *PEERS])
@pytest.mark.parametrize(("bounds", "best"), [(None, 1), ((-3, [0.5, 3, 3]), 1.25)])
@pytest.mark.parametrize("setting", [(1, 0), (4, 0.5)])
def test_every_solver_solves_a_bowl_and_repeats_itself(name, bounds, best, setting):
    try:
        solver = find_solver("solver", name, {}, Path())
    except InputError as error:
        pytest.skip(str(error))
    bowl = Problem("bowl", np.zeros(3), residuals=lambda x: [*(x - 1), 1], best=best, bounds=bounds)
    case = case_for(name, solver, bowl, setting=setting, limit=1000, tolerance=1e-2)
    if bounds is None and name in {"restarts", "differential-evolution"}:
        with pytest.raises(Exception, match="needs finite bounds"):
            case.run()
        return
    trace = case.run()
    assert best <= trace[-1, 2] <= best + 1e-2 * (4 - best)
    assert np.array_equal(trace, case.run())
