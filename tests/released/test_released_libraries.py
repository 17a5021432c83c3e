"""A program written against `analysis`, `bench` and `adapters.gest` of release 0.1.0."""

import numpy as np
import pytest
from gest_api import Generator
from gest_api.vocs import VOCS

import remu_dist as remu
from remu_dist import analysis
from remu_dist.adapters.gest import RemuGenerator
from remu_dist.analysis import Iteration, Quadratic
from remu_dist.bench import FORMS, Form, Problem, Sample, more_wild

CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]], dtype=float)
BOWL = Quadratic([1, 2], 3, [2, -8], [[2, 0], [0, 4]])
FLAT = Quadratic(centre=[0, 0], constant=0, gradient=[0, 0], hessian=np.zeros((2, 2)))


def test_quadratic():
    assert (list(BOWL.centre), BOWL.constant, list(BOWL.gradient)) == ([1, 2], 3, [2, -8])
    assert (BOWL([2, 2]), list(BOWL([[1, 2], [0, 4]]))) == (6, [3, -6])
    moved = BOWL.about([0, 4])
    assert (list(moved.centre), moved.constant, list(moved.gradient)) == ([0, 4], -6, [0, 0])
    assert moved.hessian.tolist() == [[2, 0], [0, 4]]


def test_norms_and_newton_steps():
    area = np.pi * 2**2
    assert analysis.weighted_norm(BOWL, (0, 0, 1), 2) ** 2 == pytest.approx(20 * area)
    assert analysis.weighted_norm(BOWL, (0, 1, 0), 2) ** 2 == pytest.approx((68 + 20) * area)
    assert analysis.truncated_newton_step(BOWL, 10) == pytest.approx([-1, 2])
    assert analysis.truncated_newton_step(BOWL, 1) == pytest.approx(np.array([-1, 2]) / 5**0.5)
    assert analysis.truncated_newton_error(BOWL, FLAT, 10) == pytest.approx(5**0.5 / 10)


def test_update():
    model = analysis.update(FLAT, CROSS, BOWL(CROSS), (0, 0, 1), 1)
    assert isinstance(model, Quadratic)
    assert model([[5, 7], [-3, 2]]) == pytest.approx(BOWL([[5, 7], [-3, 2]]))


def test_kkt_matrices():
    first, third = (analysis.kkt_matrix(CROSS, each, 1) for each in ((1, 0, 0), (0, 0, 1)))
    assert third.shape == (8, 8)
    assert third[:5, :5] == pytest.approx((CROSS @ CROSS.T) ** 2 / 8)
    assert third[:5, 5:] == pytest.approx(np.column_stack([np.ones(5), CROSS]))
    assert analysis.kkt_distance(first, third) ** 2 == pytest.approx(189.875)
    assert analysis.kkt_error(CROSS, (1, 0, 0), (0, 0, 1), 1) ** 2 == pytest.approx(189.875)
    assert analysis.kkt_residual(third, np.arange(5)) < 1e-12
    assert analysis.kkt_residual(np.zeros((8, 8)), np.arange(5)) == np.inf
    assert analysis.warning_rate([1e-9, 1e-7, 1, np.inf]) == 0.75
    assert analysis.warning_rate([1e-9, 1e-7, 1, np.inf], 0.5) == 0.5


def test_the_triangle_of_weights():
    centre = analysis.barycenter(CROSS * 1e-4, 0, 0.1)
    assert centre == pytest.approx((0.3, 0.3, 0.4), abs=1e-4)
    others = np.random.default_rng(0).dirichlet(np.ones(3), 1500) * 0.5 + [0, 0, 0.5]
    errors = [analysis.kkt_error(CROSS, (1, 0, 0), other, 1) ** 2 for other in others]
    average = analysis.average_kkt_error(CROSS, (1, 0, 0), 1, 0.5)
    assert average == pytest.approx(np.mean(errors), rel=0.02)


@pytest.mark.parametrize("preset", ["paper", "paper-simple", "paper-full"])
def test_trace(preset):
    options = {"weights": (0, 0, 1), "points": "2n+1", "radius": 0.5, "max_evals": 60}
    iterations = analysis.trace(BOWL, [3, 2], preset=preset, **options)
    first, last = iterations[0], iterations[-1]
    assert isinstance(first, Iteration)
    assert isinstance(first.previous, Quadratic)
    assert (first.radius, tuple(first.weights)) == (0.5, (0, 0, 1))
    assert max(len(each.points) for each in iterations) == 5
    assert first.values == pytest.approx(BOWL(first.points))
    assert first.model(first.points) == pytest.approx(first.values)
    assert first.kkt_residual < 1e-8
    assert first.evaluations < last.evaluations <= 60
    assert last.centre == pytest.approx([0, 4], abs=1e-3)


def test_problems():
    problems = {problem.name: problem for problem in more_wild()}
    assert len(problems) >= 53
    assert list(problems["watson-9-far"].x0) == list(10 * problems["watson-9"].x0) == [5] * 9
    first = problems["rosenbrock-2"]
    assert isinstance(first, Problem)
    assert (list(first.x0), first.best, first.bounds, first.value) == ([-1.2, 1], 0, None, None)
    assert first.residuals(first.x0) == pytest.approx([-4.4, 2.2])
    own = Problem("own", [3, 4], value=sum, best=-10, bounds=(-5, 5))
    assert (own.name, own.residuals, own.value([1, 2])) == ("own", None, 3)
    assert (list(own.bounds.lb), list(own.bounds.ub)) == ([-5, -5], [5, 5])
    assert (Form(own).sample([1, 2]), Form(own).best) == ((3, None, 3), -10)
    with pytest.raises(remu.InputError):
        Form(own, "relnormal")
    ticket, value, residuals = sample = Sample(1, 2.0, None)
    assert (sample.ticket, sample.value, sample.residuals) == (ticket, value, residuals)


def test_forms():
    problem, x = Problem("bowl", [3, 4], residuals=lambda x: x - 1, best=0), [3, 4]
    wave = 0.9 * np.sin(700) * np.cos(400) + 0.1 * np.cos(5)
    ripple = wave * (4 * wave**2 - 3)
    exact = {"smooth": 13, "nondiff": 5, "abswild": 13 + ripple}
    exact |= {"relwild": 13 * (1 + 0.1 * ripple), "wild3": 13 * (1 + 0.001 * ripple)}
    for name, value in exact.items():
        assert Form(problem, name, 0.1)(x) == pytest.approx(value)
    spreads = dict.fromkeys(["absnormal", "absuniform"], (0.1, 0.1))
    spreads |= dict.fromkeys(["relnormal", "reluniform"], (0.2, 0.3))
    spreads["noisy3"] = np.array([2e-3, 3e-3]) / 3**0.5
    for name, spread in spreads.items():
        form = Form(problem, name, sigma=0.1, seed=1)
        values, residuals, truths = zip(*(form.sample(x) for _ in range(1000)), strict=True)
        assert np.std(residuals, axis=0) == pytest.approx(spread, rel=0.1)
        assert values == pytest.approx(np.square(residuals).sum(axis=1))
        assert set(truths) == {13}
        assert Form(problem, name, 0.1, 1)(x) == values[0] != Form(problem, name, 0.1, 2)(x)
    form = Form(problem, "relnormal", 0.1)
    assert (form.problem, form.name, form.sigma, form.best) == (problem, "relnormal", 0.1, 0)
    assert {*exact, *spreads} <= set(FORMS)


def vocs_to(aim):
    return VOCS(
        variables={"a": [0.1, 5], "b": [-5, 5]},
        objectives={"f": aim},
        constants={"c": 2},
        observables=["r"],
    )


def driven(generator, sign=1):
    for _ in range(40):
        points = generator.suggest(3)
        assert len(points) == 3
        misfits = [np.array([each["a"] - 1, each["b"] - each["c"], 0.5]) for each in points]
        rows = [p | {"r": r, "f": sign * r @ r} for p, r in zip(points, misfits, strict=True)]
        generator.ingest(rows[::-1])
    return generator.result()


@pytest.mark.parametrize(("aim", "sign"), [("MINIMIZE", 1), ("MAXIMIZE", -1)])
def test_generator(aim, sign):
    generator = RemuGenerator(vocs := vocs_to(aim), {"a": 3})
    assert isinstance(generator, Generator)
    assert (generator.vocs, generator.returns_id) == (vocs, True)
    fit = driven(generator, sign)
    assert isinstance(fit, remu.Result)
    assert list(fit.history.query("id == 0")[["param_a", "param_b"]].iloc[0]) == [3, 0]
    assert fit.parameters == pytest.approx({"a": 1, "b": 2}, abs=1e-5)
    assert (fit.fun, fit.success) == (pytest.approx(sign / 4), True)


def test_generator_takes_failures_and_points_of_its_own():
    generator = RemuGenerator(vocs=vocs_to("MINIMIZE"), x0=[2, 1], workers=2)
    first, second = generator.suggest()
    assert (first["a"], first["b"], first["c"]) == (2, 1, 2)
    assert first["_id"] != second["_id"]
    generator.ingest(
        results=[first | {"f": None}, second | {"f": np.nan}, {"a": 1, "b": 2, "f": 0}]
    )
    fit = generator.result()
    assert (list(fit.x), fit.status) == ([1, 2], remu.Status.RUNNING)
    assert list(fit.history.status) == ["failed", "failed", "ok"]
    assert len(generator.suggest(num_points=5)) == 5
    generator.finalize()


def test_generator_keywords():
    options = {"log": [True, False], "scale": 1, "radius": 0.3, "tol": 1e-7, "max_evals": 500}
    options |= {"seed": 1, "noisy": False, "weights": [(0, 0, 1)], "points": "2n+1", "starts": 1}
    options |= {"loss": "huber", "f_scale": 10, "priors": {"b": (4, 1)}, "absolute_sigma": True}
    options |= {"uncertainty": True, "residuals": ["r"], "workers": 3, "x0": [2, 1]}
    vocs = vocs_to("MINIMIZE")
    fit = driven(RemuGenerator(vocs, **options))
    assert (fit.x, fit.fun) == (pytest.approx([1, 3], abs=1e-5), pytest.approx(2.25))
    assert fit.stderr == pytest.approx([1, 0.5**0.5], rel=0.01)
    assert driven(RemuGenerator(vocs, residuals="r")).residuals == pytest.approx(
        [0, 0, 0.5], abs=1e-6
    )
    assert RemuGenerator(vocs, **dict.fromkeys(options)).suggest(4) == RemuGenerator(vocs).suggest(
        4
    )
    with pytest.raises(remu.InputError, match=r"(?is)max_eval\b.*did you mean\W+max_evals"):
        RemuGenerator(vocs, max_eval=5)
