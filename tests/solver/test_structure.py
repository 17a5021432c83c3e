"""What makes the solver easy to extend: one objective, pure queries, and explained numbers."""

import ast
import pickle
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gest_api.vocs import VOCS
from problems import START, himmelblau_residuals, in_any_order, points_of, rosenbrock_residuals
from scipy import optimize
from scipy.special import logsumexp

import remu_dist as remu
from remu_dist.adapters.gest import RemuGenerator
from remu_dist.result.result import build_result
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.simulation.evaluate import told
from remu_dist.solver.problem import objectives
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.solver import Solver

PACKAGE = Path(remu.__file__).parent
BOX = optimize.Bounds(-5, 5)
TIMES = np.linspace(0, 4, 300)  # more than the models would compress for a sum of squares


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) - 2 * np.exp(-TIMES) - 0.3 * np.sin(5 * TIMES)


def both_ways(x):
    return 10 * np.concatenate([decay(x), -decay(x)])


@pytest.fixture
def soft_maximum(tmp_path, monkeypatch):
    """The file that docs/architecture.md shows, put beside the other objectives."""
    page = (PACKAGE.parent / "docs/architecture.md").read_text()
    (tmp_path / "soft_maximum.py").write_text(page.split("```py\n")[1].split("```")[0])
    monkeypatch.setattr(objectives, "__path__", [*objectives.__path__, str(tmp_path)])
    objectives.kinds.cache_clear()
    yield optimize.minimize(lambda x: logsumexp(both_ways(x)), [2, 1], tol=1e-10)
    objectives.kinds.cache_clear()
    del sys.modules[f"{objectives.__name__}.soft_maximum"]


@pytest.mark.parametrize(
    ("workers", "options"),
    [
        (1, {}),
        (6, {}),
        (6, {"bounds": [(0, 5)], "starts": 3, "max_evals": 300}),
        (1, {"preset": "paper", "max_evals": 100}),
    ],
)
def test_a_new_objective_is_one_new_file(soft_maximum, workers, options):
    fit = in_any_order(both_ways, [1, 0.5], "soft_maximum", workers, **options)
    np.testing.assert_allclose(fit.x, soft_maximum.x, rtol=1e-4)
    assert (fit.fun, fit.stderr) == (pytest.approx(soft_maximum.fun), None)
    assert fit.success or "preset" in options


def test_a_new_objective_is_stored_and_continued_under_noise(soft_maximum, tmp_path):
    rng = np.random.default_rng(0)
    for budget in (30, 60):
        problem = Problem.checked("soft_maximum", [1, 0.5], {"max_evals": budget, "noisy": True})
        pool = VirtualPool(lambda x: both_ways(x) + rng.normal(0, 0.01, 600), 4, log_normal(0.5, 0))
        run_virtually(problem, pool, tmp_path / "run")
    fit = remu.load(tmp_path / "run")
    assert (fit.nfev, "repeat" in set(fit.history.kind)) == (60, True)
    np.testing.assert_allclose(fit.x, soft_maximum.x, rtol=0.01)


@pytest.mark.parametrize("told_first", [12, 1000], ids=["under way", "finished"])
@pytest.mark.parametrize(
    ("workers", "options"),
    [(1, {}), (5, {}), (5, {"bounds": (0, 5), "starts": 2}), (1, {"preset": "paper"})],
)
def test_a_weight_may_change_during_a_run(workers, options, told_first):
    def problem_with(deviation):
        given = {"priors": {"x0": (1.0, deviation)}, "max_evals": 1500} | options
        return Problem.checked("least_squares", [1, 0.5], given)

    def run(count):
        while len(solver.archive) < count:
            while len(solver.running) < workers and solver.ask():
                pass
            if not solver.running:
                break
            oldest = next(iter(solver.running.values()))
            solver.tell(solver.checked(oldest, told(decay(oldest.x), 0.0)))

    solver = Solver(problem_with(1.0), workers)
    run(told_first)
    solver.revalue(problem_with(0.05).objective)
    run(np.inf)
    fit = build_result(
        solver.problem, solver.archive.evaluations, solver.stop, solver.method.region_log()
    )
    right = optimize.least_squares(lambda x: [*decay(x), (x[0] - 1) / 0.05], [1, 1], ftol=1e-15)
    np.testing.assert_allclose(fit.x, right.x, rtol=1e-5)
    assert (fit.success, solver.incumbent.value) == (True, pytest.approx(2 * right.cost))
    np.testing.assert_array_equal(solver.archive.values, fit.history.value)
    assert len(np.unique(points_of(fit), axis=0)) == fit.nfev


def jittery(x):
    return rosenbrock_residuals(x) + 0.01 * np.random.default_rng(x.view(np.uint64)).normal(size=2)


@pytest.mark.parametrize("workers", [1, 5])
@pytest.mark.parametrize(
    ("residuals", "options"),
    [
        (lambda x: np.round(decay(x + 2.2), 5), {}),
        (jittery, {"noisy": True}),
        (himmelblau_residuals, {"bounds": BOX, "starts": 3}),
    ],
)
def test_queries_change_nothing(residuals, options, workers):
    def run(is_watched):
        optimizer = remu.Optimizer(START, "least_squares", workers=workers, max_evals=90, **options)
        while batch := list(iter(optimizer.ask, None)):
            for proposal in batch:
                optimizer.tell(proposal.id, residuals(proposal.x))
                if is_watched:
                    before = pickle.dumps(optimizer._solver.method)
                    assert optimizer.done == (optimizer.result().status != "running")
                    _ = optimizer._solver.stop  # which `done` reads only when nothing is running
                    assert pickle.dumps(optimizer._solver.method) == before
        return points_of(optimizer.result())

    assert np.array_equal(run(is_watched=True), run(is_watched=False))


def test_a_generators_result_changes_nothing():
    def run(is_watched):
        vocs = VOCS(variables={"a": [-5, 5], "b": [-5, 5]}, objectives={"f": "MINIMIZE"})
        generator = RemuGenerator(vocs, START)
        for _ in range(12):
            for row in generator.suggest(4):
                generator.ingest(
                    [row | {"f": np.sum(jittery(np.array([row["a"], row["b"]])) ** 2)}]
                )
                if is_watched:
                    generator.result()
        return points_of(generator.result())

    assert np.array_equal(run(is_watched=True), run(is_watched=False))


def tuned_numbers():
    """Each constant of the numerics that is made of numbers, and the lines round it."""
    for path in [*PACKAGE.glob("solver/**/*.py"), *PACKAGE.glob("models/*.py")]:
        lines, body = path.read_text().splitlines(), ast.parse(path.read_text()).body
        for node in (each for each in body if isinstance(each, ast.Assign)):
            (target,), value = node.targets, node.value
            pairs = [(target, value)]
            if isinstance(target, ast.Tuple):
                pairs = zip(target.elts, value.elts, strict=True)
            for name, number in pairs:
                if isinstance(number, ast.Constant | ast.Tuple | ast.BinOp) and name.id.isupper():
                    text = ast.unparse(number)
                    if text.lstrip("(")[0].isdigit():
                        yield name.id, text, lines, node.lineno - 1


def test_each_tuned_number_has_a_reason_and_each_name_one_value():
    values = defaultdict(set)
    for name, value, lines, at in tuned_numbers():
        values[name].add(value)
        above = next(line for line in lines[at - 1 :: -1] if "#" in line or " = " not in line)
        assert "#" in lines[at] or above.startswith("#"), name
    assert len(values) > 50
    assert not {name: found for name, found in values.items() if len(found) > 1}


def test_a_worker_that_holds_an_objective_loads_no_linear_algebra():
    options = replace(Problem.checked("scalar", [1], {}).options, loss="huber")
    objective = objectives.kinds()["inferred"](("k",), options)
    program = (
        "import pickle, sys, numpy as np, remu_dist.study.simulations\n"
        "value = pickle.load(sys.stdin.buffer).value(np.ones(1), np.array([0.5, 3]))\n"
        "print(value, 'scipy.linalg' in sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(objective)
    )
    value, is_loaded = printed.split()
    assert (float(value), is_loaded) == (pytest.approx(0.25 + 5), b"False")
