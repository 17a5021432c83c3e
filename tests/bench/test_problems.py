import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import remu_dist as remu
from remu_dist.bench import FORMS, Form, Problem, more_wild

REFERENCE = Path(__file__).parents[3] / "shared/data/more-wild/reference.json"
PROBLEMS = more_wild()
each_problem = pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)


def test_there_are_530():
    assert len({(problem.name, form) for problem in PROBLEMS for form in FORMS}) == 530


@pytest.mark.skipif(
    not REFERENCE.exists(), reason="BenDFO's reference values are not beside this checkout"
)
def test_every_problem_matches_the_reference():
    for problem, reference in zip(
        PROBLEMS, json.loads(REFERENCE.read_text())["problems"], strict=True
    ):
        np.testing.assert_allclose(problem.x0, reference["points"][0]["x"], rtol=1e-13)
        assert problem.best == reference["best_smooth"]
        for point in reference["points"]:
            found = problem.residuals(point["x"])
            np.testing.assert_allclose(found, point["residuals"], rtol=1e-10, atol=1e-11)
            for form in FORMS[:5]:
                assert Form(problem, form)(point["x"]) == pytest.approx(point[form], rel=1e-10)


@each_problem
def test_many_points_at_once(problem):
    points = problem.x0 + 0.1 * np.random.default_rng(0).normal(size=(2, 3, len(problem.x0)))
    one_by_one = [[problem.residuals(x) for x in row] for row in points]
    np.testing.assert_allclose(problem.residuals(points), one_by_one, rtol=1e-9)


def test_scipy_reaches_the_published_values():
    """A check of the definitions that needs no reference file."""
    for problem in PROBLEMS:
        # From these starts it may end in another local minimum.
        if not problem.name.endswith(("-far", "chebyquad-10")):
            fit = least_squares(
                problem.residuals, problem.x0, xtol=1e-14, ftol=1e-14, max_nfev=10**5
            )
            assert 2 * fit.cost == pytest.approx(problem.best, rel=1e-5, abs=1e-12), problem.name


@pytest.mark.parametrize(
    ("form", "deviation", "widest"),
    [
        ("absnormal", 0.01, np.inf),
        ("absuniform", 0.01, 0.01 * np.sqrt(3)),
        ("relnormal", 0.05, np.inf),
        ("reluniform", 0.05, 0.05 * np.sqrt(3)),
        ("noisy3", 0.005 / np.sqrt(3), 0.005),
    ],
)
def test_noise_has_the_stated_size_and_follows_the_seed(form, deviation, widest):
    problem = Problem("fives", [0.0], residuals=lambda x: np.full(20_000, 5.0))
    value, residuals, truth = Form(problem, form, seed=1).sample([0])
    assert np.std(residuals) == pytest.approx(deviation, rel=0.02)
    assert abs(np.mean(residuals - 5)) < deviation / 30
    assert 0.99 * min(widest, 3 * deviation) < abs(residuals - 5).max() <= widest
    assert (value, truth) == pytest.approx((residuals @ residuals, 25 * 20_000))
    same, other = Form(problem, form, seed=1), Form(problem, form, seed=2)
    assert value == same([0]) != same([0])
    assert value != other([0])


@pytest.mark.parametrize("form", FORMS)
def test_a_least_squares_solver_sees_the_same_objective(form):
    value, residuals, _ = Form(PROBLEMS[6], form).sample([0.3, -0.7])
    assert residuals @ residuals == pytest.approx(value + (form == "abswild"))


def test_nondiff_clips_only_the_listed_functions():
    named = {problem.name: Form(problem, "nondiff") for problem in PROBLEMS}
    assert named["bard-3"]([-1, 1, 1]) == named["bard-3"]([0, 1, 1])
    assert named["box_3d-3"]([-1, 1, 1]) != named["box_3d-3"]([0, 1, 1])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"value": abs, "residuals": abs},
        {"value": abs, "best": "0"},
        {"value": abs, "bounds": (2, 3)},
    ],
)
def test_a_bad_problem_is_refused(options):
    with pytest.raises(remu.InputError):
        Problem("mine", [1.0], **options)
