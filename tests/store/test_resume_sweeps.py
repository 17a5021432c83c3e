"""Runs with many parameters: continuing them, and showing them."""

import sys
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from fields import ERROR, Field
from fits import assert_right
from problems import points_of
from typer.testing import CliRunner

import remu_dist as remu
from remu_dist.cli.app import app
from remu_dist.runtime.display import Display
from remu_dist.runtime.launch import launch
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.settings import Settings
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.runtime.watcher import Watcher
from remu_dist.solver.problem import limits
from remu_dist.solver.problem.problem import Problem
from remu_dist.study.load import load_study

FIELD = Field()
COUNT = len(FIELD.start)
_, RIGHT = FIELD.right(estimates_sigma=True)


def run(folder, workers=8, deadline=np.inf, residuals=FIELD.with_priors, **options):
    problem = Problem.checked("least_squares", FIELD.start, options)
    run_virtually(problem, VirtualPool(residuals, workers, log_normal(0.5, 0)), folder, deadline)
    return remu.load(folder)


def printed(*words):
    answer = CliRunner().invoke(app, list(map(str, words)))
    assert answer.exit_code == 0, answer.exception
    return answer.output


@pytest.mark.parametrize(("workers", "deadline"), [(1, 37), (8, 5)])
def test_a_run_that_is_cut_off_again_and_again_repeats_nothing(workers, deadline, tmp_path):
    unbroken = run(tmp_path / "unbroken", workers)
    for stops in range(40):  # noqa: B007 (it is read below)
        if (fit := run(tmp_path / "broken", workers, deadline)).status != "max_time":
            break
    assert stops >= 8
    assert_right(fit, RIGHT)
    assert fit.nfev < unbroken.nfev + 1.5 * COUNT
    assert len(np.unique(points_of(fit), axis=0)) == fit.nfev


def until_cut_off(pool):
    if pool.now() > 8:
        raise KeyboardInterrupt
    return VirtualPool.collect(pool)


def test_probes_that_came_before_their_centre_are_kept(tmp_path):
    problem = Problem.checked("least_squares", FIELD.start, {})
    pool = VirtualPool(FIELD.with_priors, 8, lambda proposal: 1 if proposal.id else 100)
    pool.collect = partial(until_cut_off, pool)
    with pytest.raises(KeyboardInterrupt):
        run_virtually(problem, pool, tmp_path)
    assert set(remu.load(tmp_path).history.kind) == {"probe"}
    fit = run(tmp_path)
    assert_right(fit, RIGHT)
    assert (np.count_nonzero(points_of(fit), axis=1) == 1).sum() < COUNT + 24


def test_a_run_under_way_has_no_error_bars_until_it_is_near(tmp_path):
    fit = run(tmp_path, max_evals=COUNT + 40)
    assert fit.fun < fit.history.value.max() / 100
    assert (fit.stderr, fit.distance, fit.success) == (None, None, False)


def test_other_priors_continue_from_the_same_rows(tmp_path):
    loose = run(tmp_path, residuals=FIELD.misfits, priors=dict.fromkeys(FIELD.priors, (0, 1.5)))
    fit = run(tmp_path, residuals=FIELD.misfits, priors=FIELD.priors)
    assert_right(fit, FIELD.right()[1])
    assert loose.nfev < fit.nfev < 2 * loose.nfev


@pytest.mark.parametrize(("budget", "has_stepped"), [(40, False), (COUNT + 4, True)])
def test_a_store_from_before_there_were_sweeps_continues(
    budget, has_stepped, tmp_path, monkeypatch
):
    with monkeypatch.context() as released:
        released.setattr(limits, "MANY_PARAMETERS", limits.MOST_MODELLED)
        before = run(tmp_path, 1, max_evals=budget)
    assert ("step" in set(before.history.kind)) == has_stepped
    fit = run(tmp_path, 1, max_evals=budget + 6 if has_stepped else 1000)
    np.testing.assert_array_equal(points_of(fit)[:budget], points_of(before))
    if has_stepped:  # the models that began it go on
        assert (fit.fun < before.fun, "probe" in set(fit.history.kind)) == (True, False)
    else:
        assert_right(fit, RIGHT)


def test_models_take_over_at_a_wall_of_failures_and_keep_the_run(tmp_path, monkeypatch):
    def walled(x):
        return np.append(x - 1, x[0] * x[1] - 1) * (np.nan if x[0] > 0.5 else 1)

    monkeypatch.setattr(limits, "MANY_PARAMETERS", 5)  # the models are then quick
    for budget in range(20, 3000, 20):
        fit = remu.least_squares(walled, np.full(6, 0.2), store=tmp_path, max_evals=budget)
        if fit.status != "max_evals":
            break
    assert fit.history.kind[1] == "probe"
    assert fit.status in {remu.Status.BLOCKED, remu.Status.UNCONFIRMED}
    assert fit.fun == pytest.approx(0.45, rel=0.05)  # at (0.5, 1.2, 1, 1, 1, 1)


@pytest.mark.parametrize("options", [{"points": "2n+1"}, {"starts": 2}])
def test_quadratic_models_continue_a_store_that_sweeps_began(options, tmp_path):
    before = run(tmp_path, max_evals=COUNT + 12, bounds=(-5, 5))
    fit = run(tmp_path, max_evals=COUNT + 40, bounds=(-5, 5), **options)
    assert (fit.nfev, fit.fun <= before.fun) == (COUNT + 40, True)


def test_a_result_warms_another_run(tmp_path):
    fit = remu.least_squares(FIELD.with_priors, FIELD.start, history=run(tmp_path))
    assert_right(fit, RIGHT)
    assert fit.nfev < 1.2 * COUNT


def test_the_history_and_its_export_have_every_digit(tmp_path):
    seen = {}

    def recording(x):
        return seen.setdefault(x.tobytes(), FIELD.with_priors(x))

    history = (fit := run(tmp_path, residuals=recording, max_evals=2 * COUNT)).history
    np.testing.assert_array_equal([seen[x.tobytes()] for x in points_of(fit)], [*history.residuals])
    printed("export", tmp_path, "--out", tmp_path / "all.csv")
    table = pd.read_csv(tmp_path / "all.csv", dtype=str).filter(regex="param_|residual_").map(float)
    np.testing.assert_array_equal(table.filter(like="param_"), points_of(fit))
    np.testing.assert_array_equal(table.filter(like="residual_"), [*history.residuals])


def test_a_sweep_keeps_neither_its_points_nor_the_residuals_that_it_does_not_move(tmp_path):
    field = Field(1000, 5)
    remu.least_squares(field.with_priors, field.start, store=tmp_path, max_evals=300)
    tracemalloc.start()
    fit = remu.load(tmp_path)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < fit.nfev * 8 * 1000 / 2


def test_the_summary_the_status_and_the_report_stay_short(tmp_path):
    fit = run(tmp_path, 4, bounds=(-1, 0.9))
    held = f"These are the first 20 of 110 parameters. On a bound: {len(fit.flags)}."
    for text in (str(fit), printed("status", tmp_path)):
        assert held in text
        assert len(text.splitlines()) < 35
    printed("report", tmp_path, "--out", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert ">x109<" in page
    assert "Each parameter with its interval" in page
    assert "weights" not in page

    run(tmp_path / "cut", 128, deadline=0.5)
    assert "These are the oldest 20 of" in printed("status", tmp_path / "cut")


def study_with(count, model, folder, more=""):
    (folder / "model.py").write_text(f"import numpy as np\nfrom fields import Field\n{model}")
    lines = (f"k{at} = {{ start = 0, prior = {{ mean = 0, sigma = 1 }} }}\n" for at in range(count))
    (folder / "s.toml").write_text(
        f'[simulation]\nfunction = "model.py:f"\n[parameters]\n{"".join(lines)}{more}'
    )
    return folder / "s.toml"


def outcome_of(path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "model", raising=False)
    study, store = load_study(path, {}), path.with_name("run")
    launch(study.definition, study.simulation, Settings(store=store), Watcher(Display(), None, 0))
    return remu.load(store)


@pytest.mark.parametrize("has_observations", [True, False])
def test_a_study_with_more_parameters_than_models_take(has_observations, tmp_path, monkeypatch):
    field = Field(501, 8, bend=0.01)
    model = (
        "F = Field(501, 8, bend=0.01)\ndef f(p):\n    x = np.array(list(p.values()))\n    return "
    )
    if has_observations:
        pd.DataFrame({"head": field.measured}).to_csv(tmp_path / "heads.csv", index=False)
        model += "{'head': F.outputs(x)}"
        more = f'[observations]\nfile = "heads.csv"\nsigma = {ERROR}\n'
    else:
        model, more = model + "F.misfits(x)", ""
    fit = outcome_of(path := study_with(501, model, tmp_path, more), monkeypatch)
    assert "k19 = 0, and 481 more" in printed("check", path)
    assert_right(fit, field.right()[1])


def test_a_study_of_so_many_ends_at_once_if_it_gives_one_number(tmp_path, monkeypatch):
    path = study_with(501, "def f(p):\n    return 1.0", tmp_path)
    path.write_text(path.read_text().replace(", prior = { mean = 0, sigma = 1 }", ""))
    fit = outcome_of(path, monkeypatch)
    assert (fit.status, fit.nfev) == (remu.Status.FAILED, 1)
    assert "the limit is then 500 parameters" in fit.message


def test_a_study_of_so_many_is_refused_several_starts(tmp_path):
    path = study_with(501, "def f(p):\n    return 1.0", tmp_path, "[run]\nstarts = 2\n")
    path.write_text(path.read_text().replace("start = 0,", "start = 0, lower = -1, upper = 1,"))
    with pytest.raises(remu.InputError, match="at most 500 parameters"):
        load_study(path, {})
