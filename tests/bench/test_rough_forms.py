"""The forms that round, jitter and disguise."""

from dataclasses import replace

import numpy as np
import pytest

from remu_dist import InputError
from remu_dist.bench import FORMS, Form, Problem, Task
from remu_dist.bench.problems.disguises import DISGUISES
from remu_dist.bench.problems.problem import as_scalar
from remu_dist.bench.problems.roughness import ROUGH

THIRD = Problem("third", [1], residuals=lambda x: 1000 * x / 3 - 333, observed=[333])
LONG = Problem("long", [1, 2], residuals=lambda x: np.full(4002, 2.0), best=16000)  # s is 2
SOLUTION = np.array([3e4, -2e-5, 0.5])
BOWL = Problem(
    "bowl",
    [1e4, -1e-5, -1],
    residuals=lambda x: x / SOLUTION - 1,
    solution=SOLUTION,
    stderr=[1] * 3,
)


def test_they_are_no_part_of_all():
    assert not set(FORMS) & {*ROUGH, *DISGUISES}


def test_it_is_the_models_output_that_is_rounded():
    _, residuals, truth = Form(THIRD, "six-digits").sample([1])
    assert (residuals[0], truth) == (333.333 - 333, pytest.approx(1 / 9))
    assert Form(THIRD, "single").sample([1])[1][0] == float(np.float32(1000 / 3)) - 333
    assert Form(replace(THIRD, observed=None), "six-digits").sample([1])[1][0] == 0.333333
    assert Form(as_scalar(THIRD), "six-digits").sample([1])[:2] == (0.111111, None)


@pytest.mark.parametrize("form", ROUGH)
def test_an_overflow_passes_quietly(form):
    huge = Problem("huge", [1], residuals=lambda x: [1e300, np.inf, np.nan], best=1)
    assert np.isnan(Form(huge, form)([1]))


@pytest.mark.parametrize("level", [0.01, 0.1])
def test_jitter_is_a_share_of_s_and_is_seeded_by_the_point(level):
    def residuals(x, seed=0):
        return Form(LONG, f"jitter-{level}", seed=seed).sample(x)[1]

    first = residuals([0, 1])
    assert np.std(first) == pytest.approx(2 * level, rel=0.05)
    assert np.array_equal(first, residuals([-0.0, 1]))
    for other in (residuals([0, np.nextafter(1, 2)]), residuals([0, 1], seed=1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.1


@pytest.mark.parametrize("problem", [LONG, as_scalar(LONG)])
def test_relative_jitter_is_of_the_value(problem):
    form = Form(problem, "relative-jitter")
    values = np.array([form([k, 0]) for k in range(500)])
    assert np.std(values / 16008) == pytest.approx(1e-4, rel=0.1)
    assert form([0, 0]) == values[0]


def starts(form):
    for seed in range(40):
        task = Task(Form(BOWL, form, seed=seed), (1, 0), seed, 10, None)
        assert task.residuals(task.x0) == pytest.approx(BOWL.residuals(BOWL.x0))
        yield task


def test_one_parameter_counts_from_an_epoch():
    epochs = np.array([(task.x0 - BOWL.x0) / np.abs(SOLUTION) for task in starts("epoch")])
    assert set(np.count_nonzero(epochs, axis=1)) == {1}
    assert epochs.any(axis=0).all()
    assert 1e3 <= epochs.max(axis=1).min() < epochs.max() <= 1e6


def test_units_span_thirty_decades():
    decades = np.log10([task.x0 / BOWL.x0 for task in starts("units")])
    assert -15 <= decades.min() < -13 < 13 < decades.max() <= 15


def test_wide_bounds_state_a_sign_and_hold_the_minimum():
    uppers = set()
    for task in starts("signs"):
        lower, upper = task.bounds.lb, task.bounds.ub
        assert list(lower) == [0, 0, -upper[2]]  # the third starts with the wrong sign
        assert ((np.abs(task.x0) >= 1e-9) & (np.abs(task.x0) <= 1e2)).all()
        minimum = task.x0 / BOWL.x0 * SOLUTION
        assert ((lower < minimum) & (minimum < upper)).all()
        uppers |= set(upper)
    assert uppers == {1, 1e6, 1e9}


@pytest.mark.parametrize("form", ["epoch", "units"])
def test_bounds_are_disguised_with_the_parameters(form):
    line = Problem("line", [2], value=lambda x: x[0], bounds=(1, 5))
    seen = Form(line, form)
    ends = seen.problem.bounds.lb, seen.problem.x0, seen.problem.bounds.ub
    assert list(map(seen, ends)) == pytest.approx([1, 2, 5])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"solution": [1]}, "expected both of solution and stderr, or neither"),
        ({"solution": [1, 2], "stderr": [1, 2]}, "expected 1 numbers, one for each parameter"),
        ({"solution": [1], "stderr": [0]}, "expected numbers above 0"),
        ({"observed": [np.nan]}, "expected finite numbers"),
        ({"observed": [1, 2]}, "expected 1 numbers, one for each residual"),
        ({"accurate": 1}, "expected a function"),
        ({"residuals": None, "value": sum}, "observed needs residuals"),
    ],
)
def test_a_mistake_in_a_problems_references_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        Form(replace(THIRD, **keywords), "single")([1])
