"""Constrained problems and outer functions in a campaign: the measure, the peers and the input."""

import importlib.metadata
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

from remu_dist import InputError
from remu_dist.bench import Form, Problem, Task
from remu_dist.bench.case import Case
from remu_dist.bench.load import load_campaign
from remu_dist.bench.measure import cost_table, set_summaries, summary_table
from remu_dist.bench.problems.cutest import sets
from remu_dist.bench.problems.problem import as_scalar
from remu_dist.bench.solvers import TAKE_CONSTRAINTS, Solver, find_solver
from remu_dist.bench.solvers.scaled import SCALINGS
from remu_dist.bench.task import Setting
from remu_dist.simulation.evaluate import evaluate

CAMPAIGNS = Path(__file__).parents[2] / "examples/campaigns"
# The nearest point to (6, 8, 1) in a cylinder and on a plane is (3, 4, 2).
CYLINDER = Problem(
    "cylinder",
    [9, -2, 0],
    residuals=lambda x: (x - [6, 8, 1], [x[0] ** 2 + x[1] ** 2]),
    best=26,
    bounds=(-10, 10),
    constraints=LinearConstraint([0, 0, 1], 2, 2),
    limits=([-np.inf], [25]),
    limit_scales=10,
)
MEDIAN = Problem(
    "median", [5], value=lambda x: x - [0, 1, 7], outer=lambda v: np.abs(v).sum(), best=7
)


def run(solver, problem=CYLINDER, workers=1):
    setting = Setting(workers, 0.5 * (workers > 1))
    case = Case("it", solver, problem, "", "smooth", 0, setting, 0, 200, 1e-4)
    outcome = evaluate(lambda _: case.run(), np.zeros(1), "here", None)
    assert outcome.error is None
    return cost_table([case], {case.key: outcome}, [1e-4])


def visiting(*points):
    return Solver("script", lambda task: [task.value(x) for x in points], {}, "")


def named(name, **options):
    return find_solver("solver", name, options, Path())


def loaded(folder, text):
    (folder / "c.toml").write_text(text)
    return load_campaign(folder / "c.toml", {})


def test_the_start_is_projected_on_the_bounds_and_linear_constraints_together():
    plane = LinearConstraint([1, 1, 1], 1, 1)
    problem = Problem("simplex", [2, 1.5, 0], value=sum, bounds=(0, 5), constraints=[plane])
    assert problem.x0 == pytest.approx([0.75, 0.25, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("point", "solved"),
    [
        ([3, 4, 2], True),
        ([6, 8, 2], False),  # lower, but past the limit
        ([3, 4, 1], False),  # lower, but off the plane
        ([3, 4 + 1.2e-5, 2], True),  # past the limit by 0.96e-5 of its scale
        ([3, 4 + 1.3e-5, 2], False),
        ([3, 4 - 3.2e-4, 2], True),  # above the best by 0.98e-4 of it
        ([3, 4 - 3.3e-4, 2], False),
    ],
)
def test_only_a_feasible_point_near_the_best_value_ends_a_run(point, solved):
    costs = run(visiting([0, 0, 2], point))
    assert list(costs["cost"]) == [2 if solved else np.inf]
    assert summary_table(costs)["mean_cost"][0] == pytest.approx(2 if solved else 400)


def test_a_start_below_the_best_value_and_an_output_of_nan_earn_nothing():
    problem = replace(CYLINDER, x0=[6, 8, 2])
    assert list(run(visiting([6, 8, 2], [3, 4, 2]), problem)["cost"]) == [2]
    broken = replace(CYLINDER, residuals=lambda x: (x - [6, 8, 1], [np.nan]))
    assert list(run(visiting([3, 4, 2]), broken)["cost"]) == [np.inf]


def test_breaches_are_counted_but_not_rounding_or_a_passed_limit():
    costs = run(visiting([0, 0, 2 + 1e-12], [9, 9, 2], [0, 0, 2 + 1e-8], [20, 0, 2]))
    assert (costs["breaches"][0], costs["worst_breach"][0]) == (2, 0.5)
    assert summary_table(costs)["breaches"][0] == 2
    assert "breaches" not in run(visiting([1]), MEDIAN)


def test_each_set_has_a_summary_of_its_own():
    def costs(*names):
        runs = (
            run(visiting(*[[9]] * k, [1]), replace(MEDIAN, name=n)) for k, n in enumerate(names)
        )
        return pd.concat(runs, ignore_index=True)

    summaries = set_summaries(costs("a/1", "b/1", "b/2"))
    means = {name: summary["mean_cost"][0] for name, summary in summaries.items()}
    assert means == pytest.approx({"a": 1, "b": 6**0.5})
    assert set_summaries(costs("a/1", "a/2")) == set_summaries(costs("a/1", "b/1", "c")) == {}


def test_a_sample_has_the_further_outputs_and_the_vector():
    (sample,) = Task(Form(as_scalar(CYLINDER)), (1, 0), 0, 9, None).batch([[1, 2, 2]])
    assert (*sample, list(sample.further)) == (1, 62, None, [5])
    (sample,) = Task(Form(MEDIAN), (1, 0), 0, 9, None).batch([[2]])
    assert (sample.value, list(sample.vector)) == (8, [2, 1, -5])


@pytest.mark.parametrize("name", TAKE_CONSTRAINTS)
def test_the_peers_solve_it_and_pay_once_for_a_point(name):
    points = []

    def residuals(x):
        points.append(tuple(x))
        return CYLINDER.residuals(x)

    costs = run(named(name), replace(CYLINDER, residuals=residuals))
    assert costs["cost"][0] < 100
    assert len(set(points[1:])) == costs["cost"][0] == len(points) - 1  # a task tries its start


@pytest.mark.parametrize("scaled_by", SCALINGS)
def test_the_constraints_are_scaled_with_the_parameters(scaled_by):
    tilted = replace(CYLINDER, constraints=LinearConstraint([1, -1, 0.5], 0, 0))
    # On this plane the minimum is off (3, 4, 2), so it is taken from a run without scales.
    best = run(named("differences-slsqp"), replace(tilted, best=None))["value"][0]
    costs = run(named("differences-slsqp", scaled_by=scaled_by), replace(tilted, best=best))
    assert costs["cost"][0] < 100


def test_slsqp_takes_its_differences_side_by_side():
    alone, pool = (run(named("differences-slsqp"), workers=each)["cost"][0] for each in (1, 8))
    assert pool < alone / 2


def test_slsqp_s_first_step_has_the_length_asked_for():
    points = []
    steep = Problem("steep", [0], value=lambda x: points.append(x[0]) or 1e4 * (x[0] - 5) ** 2)
    run(named("differences-slsqp", first_step=0.5, maxiter=1), steep)
    assert points[3] == pytest.approx(0.5)


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize("objective", ["scalar", "least_squares"])
def test_we_solve_it_with_no_breach(objective, workers):
    costs = run(named("remu", objective=objective), workers=workers)
    assert costs["cost"][0] < 60
    assert costs["breaches"][0] == 0


def test_we_are_given_the_outer_function():
    outer, bare = (run(named("remu", objective=each), MEDIAN) for each in ("auto", "scalar"))
    assert outer["cost"][0] < min(8, bare["cost"][0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"constraints": {"type": "eq"}}, "LinearConstraint"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "3 columns"),
        ({"constraints": LinearConstraint([0, 0, 0], 0, 1)}, "not zero"),
        ({"constraints": LinearConstraint([1, 1, 1], 31, 40)}, "no point"),
        ({"limits": (0, 1)}, "lowers, uppers"),
        ({"limits": ([2], [1])}, "lower <= upper"),
        ({"limit_scales": [1, 2]}, "limit_scales"),
        ({"limit_scales": 0}, "above 0"),
        ({"limits": None}, "needs limits"),
        ({"outer": max}, "outer"),
        ({"residuals": lambda x: x}, "a pair"),
        ({"residuals": lambda x: (x, x)}, "3 further outputs; expected 1"),
    ],
)
def test_a_mistake_in_a_problem_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Form(replace(CYLINDER, **change))([0, 0, 2])


@pytest.mark.parametrize(
    ("problem", "rest", "message"),
    [
        ("CYLINDER", '[solvers]\na = {solver = "nelder-mead"}', "cylinder has constraints"),
        ("CYLINDER", 'forms = ["units"]\n[solvers]\na = {}', "no disguise"),
        ("CYLINDER", '[solvers]\na = {}\n[measure]\ncost = "bill"', "for the bill"),
        ("CYLINDER", '[solvers]\na = {objective = "outer"}', "no outer function"),
        ("MEDIAN", 'forms = ["single"]\n[solvers]\na = {}', "has an outer function"),
        ("MEDIAN", '[solvers]\na = {}\n[measure]\ncost = "bill"', "for the bill"),
    ],
)
def test_a_mistake_in_a_campaign_is_named(tmp_path, monkeypatch, problem, rest, message):
    monkeypatch.setattr(sys, "path", list(sys.path))
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, f'[problems]\ninclude = ["{__name__}:{problem}"]\n{rest}')


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    def version(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(importlib.metadata, "version", version)
    with pytest.raises(InputError, match=r"optiprofiler.*\[cutest\]"):
        loaded(tmp_path, '[problems]\ninclude = ["hs/*"]\n[solvers]\na = {}')


def test_the_sets_are_whole():
    groups = [name.partition("/")[0] for name in sets.references()]
    assert [groups.count(each) for each in ("hs", "linear", "other")] == [25, 15, 20]


@pytest.mark.parametrize("name", ["hs/HS65", "hs/HS71", "linear/HS41", "other/HS10"])
def test_slsqp_on_differences_finds_the_stored_best_value(name):
    pytest.importorskip("optiprofiler", reason='it needs pip install ".[cutest]"')
    problem = sets.cutest_problem(name)
    costs = run(named("differences-slsqp"), problem)
    assert costs["value"][0] == pytest.approx(problem.best, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "needs", "problems"), [("constraints", "optiprofiler", 60), ("skill", "spotpy", 64)]
)
def test_the_shipped_campaigns_load(monkeypatch, name, needs, problems):
    pytest.importorskip(needs)
    monkeypatch.setattr(sys, "path", list(sys.path))
    cases = load_campaign(CAMPAIGNS / f"{name}.toml", {}).cases
    assert len({case.problem.name for case in cases if case.problem.best is not None}) == problems
