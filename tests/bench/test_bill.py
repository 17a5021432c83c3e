"""The whole bill: what a run is charged, how its answer is judged, and the tables."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from processes import REMU
from scipy.optimize import Bounds, least_squares, minimize

import remu_dist as remu
from remu_dist.bench import Problem, more_wild
from remu_dist.bench.bill.answer import Answer
from remu_dist.bench.bill.case import Bill, BilledCase
from remu_dist.bench.bill.judge import Bars, Finding, judged
from remu_dist.bench.bill.tables import bill_summary, bill_table
from remu_dist.bench.load import load_campaign
from remu_dist.bench.problems.disguises import Disguise
from remu_dist.bench.problems.problem import as_scalar
from remu_dist.bench.solvers import Solver, find_solver
from remu_dist.bench.solvers.unaided import UNAIDED
from remu_dist.bench.task import Setting
from remu_dist.simulation.evaluate import evaluate

# The mean of four numbers: the least sum is 12, s² is 4, and the standard error is 1.
DATA = np.array([4.0, 4, 4, 8])
MEAN = Problem("mean", [20], residuals=lambda x: x - DATA, best=12, solution=[5], stderr=[1])
# Minima near 1, where the sum is 1, and near −1, where it is 4.4 or so.
WELLS = Problem("wells", [3], residuals=lambda x: [2 * (x[0] ** 2 - 1), x[0] - 1, 1], best=1)
OTHER_WELL = -(1 + 0.5**0.5) / 2
TIMES = np.linspace(0, 4, 9)
MEASURED = 300 * np.exp(-0.7 * TIMES) + np.resize([1, -1], 9)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) - MEASURED


DECAY = Problem("decay", [200, 1], residuals=decay, best=2 * least_squares(decay, [300, 1]).cost)


def judgement_of(problem, x, success=True, stderr=None, flags=None, tolerance=1e-3):
    errors = None if stderr is None else np.array(stderr, float)
    answer = Answer(np.array(x, float), success, errors, flags or [""] * len(x))
    return judged(answer, problem, Disguise.of(problem, "smooth", 0), tolerance)


@pytest.mark.parametrize(
    ("problem", "x", "success", "finding"),
    [
        (MEAN, 5.99, False, Finding.RIGHT),
        (MEAN, 6.01, True, Finding.FALSE_CLAIM),
        (MEAN, 6.01, False, Finding.GAVE_UP),
        (MEAN, np.nan, True, Finding.FALSE_CLAIM),
        (replace(MEAN, bounds=(5.5, 30)), 5, True, Finding.FALSE_CLAIM),
        (replace(MEAN, accurate=lambda x: x - DATA - 3), 5, True, Finding.FALSE_CLAIM),
        (replace(MEAN, accurate=lambda x: x - DATA - 3), 8, True, Finding.RIGHT),
        (WELLS, OTHER_WELL, True, Finding.OTHER_MINIMUM),
        (WELLS, -1.3, True, Finding.FALSE_CLAIM),
        (replace(WELLS, bounds=(2, 4)), 2, True, Finding.OTHER_MINIMUM),
        (as_scalar(MEAN), 5.4, True, Finding.RIGHT),  # the gap is 900, so τ allows 0.9
        (as_scalar(MEAN), 5.5, True, Finding.FALSE_CLAIM),
        (as_scalar(WELLS), OTHER_WELL, True, Finding.OTHER_MINIMUM),
        (replace(as_scalar(WELLS), _squares=None), OTHER_WELL, True, Finding.OTHER_MINIMUM),
        (replace(as_scalar(WELLS), _squares=None), -1.3, True, Finding.FALSE_CLAIM),
        (Problem("zero", [10], residuals=lambda x: [x, x], best=0), 0.3, True, Finding.RIGHT),
        (Problem("zero", [10], residuals=lambda x: [x, x], best=1e-30), 0.3, True, Finding.RIGHT),
        (Problem("zero", [10], residuals=lambda x: [x, x], best=0), 0.4, True, Finding.FALSE_CLAIM),
    ],
)
def test_an_answer_is_judged_by_the_accurate_function(problem, x, success, finding):
    assert judgement_of(problem, [x], success).finding is finding


@pytest.mark.parametrize("form", ["smooth", "epoch", "signs", "units"])
def test_no_disguise_hides_a_false_claim_or_spoils_a_right_answer(form):
    found = least_squares(decay, [300, 1])
    problem = replace(DECAY, solution=found.x, stderr=[1, 0.005])
    for seed in range(5):
        disguise = Disguise.of(problem, form, seed)
        stderr = np.abs(disguise.factor) * problem.stderr
        for x, expected in (
            (found.x, (Finding.RIGHT, Bars.CLOSE)),
            (found.x * 1.05, (Finding.FALSE_CLAIM, Bars.NOT_JUDGED)),
        ):
            answer = Answer(disguise.epoch + disguise.factor * x, True, stderr, ["", ""])
            assert judged(answer, problem, disguise, 1e-3)[:2] == expected


def test_the_polish_finds_the_way_down_a_narrow_valley():
    meyer = next(problem for problem in more_wild() if problem.name == "meyer-3")
    stalled = least_squares(meyer.residuals, meyer.x0, max_nfev=40).x
    assert judgement_of(meyer, stalled).finding is Finding.FALSE_CLAIM


@pytest.mark.parametrize(
    ("stderr", "flag", "bars"),
    [
        (None, "", Bars.NOT_JUDGED),
        ([1.09], "", Bars.CLOSE),
        ([1.09], "rough", Bars.CLOSE),
        ([1.11], "", Bars.WRONG),
        ([0.89], "", Bars.WRONG),
        ([1.11], "rough", Bars.EXCUSED),
        ([np.nan], "", Bars.EXCUSED),
        ([np.nan], "not determined", Bars.WRONG),
    ],
)
def test_error_bars(stderr, flag, bars):
    assert judgement_of(MEAN, [5], stderr=stderr, flags=[flag]).bars is bars


def test_swapped_terms_have_swapped_error_bars():
    def residuals(x):
        return [*(np.sort(x) - [1, 9]), 0.1]

    pair = Problem("pair", [0, 1], residuals=residuals, best=0.01, solution=[1, 9], stderr=[0.1, 1])
    assert judgement_of(pair, [9, 1], stderr=[1, 0.1]).bars is Bars.CLOSE
    assert judgement_of(pair, [1, 9], stderr=[1, 0.1]).bars is Bars.WRONG


def test_our_result_brings_its_flags_and_says_when_it_has_no_bars():
    idle = Answer.of(remu.least_squares(lambda x: x[0] - DATA, [1, 1]), 2)
    assert idle.flags == ["", "not determined"]
    early = Answer.of(remu.least_squares(decay, DECAY.x0, max_evals=1), 2)
    assert not early.success
    assert np.isnan(early.stderr).all()


def case_for(solver, problem=MEAN, form="smooth", setting=(1, 0), limit=2000):
    return BilledCase(
        solver.name, solver, problem, "", form, 0.01, Setting(*setting), 0, limit, 1e-3
    )


def scripted(label, evaluations, answer, form="smooth", success=True):
    def solve(task):
        for _ in range(evaluations):
            task.value([5.0])  # the minimum, which neither ends the run nor earns anything
        return answer and SimpleNamespace(x=answer, success=success)

    return case_for(Solver(label, solve, {}, ""), form=form, limit=50)


def tables_of(*cases):
    outcomes = {c.key: evaluate(lambda _, c=c: c.run(), np.zeros(1), "here", None) for c in cases}
    bills = bill_table(cases, outcomes)
    return bills, bill_summary(bills, {"ours"}).set_index(["form", "solver"])


def test_tables_against_a_count_by_hand():
    bills, summary = tables_of(
        scripted("ours", 4, [5]),
        scripted("a", 9, [5]),
        scripted("b", 16, [5]),
        scripted("ours", 25, [9], "single", success=False),
        scripted("a", 1, [9], "single"),
        scripted("b", 4, [5], "single"),
    )
    assert list(bills.cost) == [4, 9, 16, 400, 400, 4]
    assert list(bills.evaluations) == [4, 9, 16, 25, 1, 4]
    assert list(bills.answer[3:]) == ["gave up", "false claim", "right"]
    overall = summary.loc["all"]
    assert list(overall.mean_cost) == pytest.approx([40, 60, 8])
    assert (list(overall.right), list(overall.false_claims)) == ([1, 1, 2], [0, 1, 0])
    ours = summary.xs("ours", level="solver")
    assert list(ours.ratio) == pytest.approx([8 / 40, 9 / 4, 4 / 400])
    assert (list(ours.best_peer), list(ours.peer_right)) == (["b", "a", "b"], [2, 1, 1])
    assert summary.drop("ours", level="solver").ratio.isna().all()


def test_a_run_without_an_answer_is_wrong():
    bills, summary = tables_of(
        scripted("ours", 51, [5]), scripted("silent", 3, None), scripted("short", 3, [5, 5])
    )
    assert (set(bills.answer), set(bills.cost)) == ({"no answer"}, {400})
    assert list(summary.failed) == [0, 1, 1]
    assert "returned NoneType; the bill needs an object with x and success" in bills.error[1]
    assert "the answer's x: found [5, 5]; expected 1 numbers" in bills.error[2]


def test_there_is_no_ratio_without_a_peer():
    assert tables_of(scripted("ours", 4, [5]))[1].ratio.isna().all()


def test_evaluations_that_were_not_waited_for_are_charged():
    def solve(task):
        task.start([1.0])
        return SimpleNamespace(x=[5], success=True)

    assert Bill.stored(case_for(Solver("", solve, {}, "")).run())[:2] == (1, 1)


def bill_of(name, options, problem=DECAY, **keywords):
    try:
        solver = find_solver("solver", name, options, Path(), billed=True)
    except remu.InputError as error:
        pytest.skip(str(error))
    return Bill.stored(case_for(solver, problem, **keywords).run())


@pytest.mark.parametrize(
    ("name", "options", "by_hand"),
    [
        ("remu", {"objective": "least_squares"}, lambda f: remu.least_squares(f, DECAY.x0)),
        ("trf", {}, lambda f: least_squares(f, DECAY.x0)),
        ("trf", {"ftol": 1e-2}, lambda f: least_squares(f, DECAY.x0, ftol=1e-2)),
        (
            "nelder-mead",
            {},
            lambda f: minimize(lambda x: sum(f(x) ** 2), [200, 1], (), "Nelder-Mead"),
        ),
    ],
)
def test_a_solver_costs_what_its_user_would_pay(name, options, by_hand):
    calls = []
    by_hand(lambda x: calls.append(x) or decay(x))
    assert bill_of(name, options)[:2] == (len(calls), len(calls))


@pytest.mark.parametrize("name", UNAIDED)
@pytest.mark.parametrize("scaled_by", ["x0", "bounds"])
def test_every_peer_stops_by_itself_at_the_right_answer(name, scaled_by):
    problem = replace(MEAN, x0=[7], bounds=Bounds(4, 8))
    assert bill_of(name, {"scaled_by": scaled_by}, problem).judgement.finding is Finding.RIGHT


def test_in_a_pool_the_bill_is_the_time():
    time, evaluations, judgement = bill_of("remu", {"objective": "auto"}, setting=(4, 0.5))
    assert judgement.finding is Finding.RIGHT
    assert evaluations / 5 < time < evaluations


MINE = """
from types import SimpleNamespace
from remu_dist.bench import Problem

mean = Problem(
    "mean", [20], residuals=lambda x: x - [4, 4, 4, 8], best=12, solution=[5], stderr=[1]
)
unknown = Problem("unknown", [1], value=sum)

def boaster(task):
    task.value(task.x0)
    return SimpleNamespace(x=task.x0, success=True)
"""
BILL = 'measure.cost = "bill"\n'


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(MINE)

    def written(text):
        (tmp_path / "c.toml").write_text(text)
        return tmp_path / "c.toml"

    return written


def test_a_campaign_prints_and_writes_its_bills(campaign):
    path = campaign(
        f"""{BILL}
        problems = {{ include = ["mine.py:mean"], forms = ["six-digits", "units"] }}
        solvers.ours.objective = "least_squares"
        solvers.trf = {{ solver = "trf", scaled_by = "x0", diff_step = 1e-3 }}
        solvers.boaster.solver = "mine.py:boaster"
        """
    )
    command = [*REMU, "bench", path, "--workers", "1"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    summary = pd.read_csv(path.parent / "runs/c/summary.csv").query("form == 'all'")
    assert (list(summary.right), list(summary.false_claims)) == ([2, 2, 0], [0, 0, 2])
    assert list(summary.judged_bars) == [2, 0, 0]
    ours, trf, _ = summary.mean_cost
    assert f"Ratio, trf over ours: {trf / ours:.2f}\n" in printed
    assert ["boaster", "400.0", "0", "2", "0"] in map(str.split, printed.splitlines())
    assert len(pd.read_csv(path.parent / "runs/c/costs.csv")) == 6


def test_a_bill_is_never_taken_for_another_stored_run(campaign):
    def keys(text):
        same = 'measure.max_evals = 9\nmeasure.tolerances = [0.1]\nsolvers.a.solver = "cobyqa"\n'
        return {case.key for case in load_campaign(campaign(same + text), {}).cases}

    plain = keys("")
    assert not any("bill" in json.loads(key) for key in plain)
    assert len(plain | keys(BILL) | keys("problems.scalar = true")) == 3 * 53
    solver = Solver("", print, {}, "")
    assert case_for(solver).key != case_for(solver, replace(MEAN, best=11)).key


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('measure.cost = "bil"', 'measure.cost: found \'bil\'; expected "target" or "bill"'),
        (BILL + "measure.tolerances = [0.1, 0.01]", "expected only one with the bill"),
        (BILL + "measure.horizon = 9", "measure.horizon: found 9.0; expected none with the bill"),
        (BILL + 'problems.forms = ["all"]', "problems.forms: found 'nondiff'; expected another"),
        (BILL + 'problems.include = ["mine.py:unknown"]', "expected a problem with a best value"),
        (BILL + 'solvers.b.solver = "restarts"', 'trf, since measure.cost is "bill"'),
        ('solvers.b.solver = "trf"', 'since measure.cost is not "bill"'),
        (
            BILL + 'solvers.b = { solver = "trf", scaled_by = "start" }',
            "solvers.b.scaled_by: found 'start'; expected 'x0' or 'bounds'",
        ),
        ('problems.forms = ["jitter-0.1"]', "lacks residuals or a best value above 0"),
        ('problems.forms = ["signs"]', "has bounds of its own or no solution"),
        (
            'problems.exclude = ["wattson*"]',
            "problems.exclude: found 'wattson*'; expected a pattern",
        ),
        ('problems.exclude = ["*"]', "expected patterns that leave some problem"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(text, message, campaign):
    with pytest.raises(remu.InputError) as error:
        load_campaign(campaign(f"solvers.a = {{}}\n{text}"), {})
    assert message in str(error.value)
