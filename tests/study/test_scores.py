"""Skill scores, against SPOTPY's."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from studies import AB, command, edit, run_here, written

from remu_dist.study.load import load_study

theirs = pytest.importorskip("spotpy.objectivefunctions", reason='it needs ".[examples]"')
T = np.arange(30.0)
WIGGLE = 1 + 0.2 * np.sin(5 * T)
OBSERVED = {"q": 3 * np.exp(-T / 10) * WIGGLE, "h": np.where(T % 7, 2 + T * WIGGLE[::-1], np.nan)}
MODEL = "{'t': (t := np.arange(30.0)), 'q': b * np.exp(-a * t / 8), 'h': b + a * t}"
SIGMA = {"q": 0.5, "h": 2}


def kge_2012(observed, simulated):
    variation = simulated.std() / simulated.mean() / (observed.std() / observed.mean())
    _, correlation, _, bias = theirs.kge(observed, simulated, return_all=True)
    return np.sqrt((correlation - 1) ** 2 + (variation - 1) ** 2 + (bias - 1) ** 2)


MISFITS = {
    "nse": lambda o, s, _: 1 - theirs.nashsutcliffe(o, s),
    "log_nse": lambda o, s, _: 1 - theirs.lognashsutcliffe(o, s, epsilon=o.mean() / 100),
    "kge": lambda o, s, _: 1 - theirs.kge(o, s),
    "kge_2012": lambda o, s, _: kge_2012(o, s),
    "rmse": lambda o, s, sigma: theirs.rmse(o, s) / sigma,
    "mae": lambda o, s, sigma: theirs.mae(o, s) / sigma,
    "max_error": lambda o, s, sigma: np.abs(o - s).max() / sigma,
}


def misfit(x, score):
    simulated = eval(MODEL, {"np": np, "a": x[0], "b": x[1]})
    each = [
        MISFITS[score](values[known := ~np.isnan(values)], simulated[name][known], SIGMA[name])
        for name, values in OBSERVED.items()
    ]
    return max(each) if score == "max_error" else np.mean(each)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    pd.DataFrame({"t": T, **OBSERVED}).to_csv(tmp_path / "o.csv", index=False)
    observations = '[observations]\nfile = "o.csv"\nkey = "t"\nsigma = { q = 0.5, h = 2 }\n'
    return written(tmp_path, MODEL, f'{AB}{observations}[run]\nobjective = "kge"\n')


@pytest.mark.parametrize("score", MISFITS)
def test_each_score_is_the_independent_one(study, score):
    edit(study, "kge", score)
    loaded, x = load_study(study, {}), np.array([0.7, 2.5])
    outer = pickle.loads(pickle.dumps(loaded.definition.problem.options.outer))
    assert outer(loaded.simulation(x)) == pytest.approx(misfit(x, score), rel=1e-12)
    shown = f"{outer.label} at the start: {misfit([1, 2], score):.10g}"
    assert shown in command("check", study).stdout


def test_another_score_reuses_every_evaluation(study):
    edit(study, "[parameters]", 'files = ["o.csv"]\n[parameters]')  # so that it keeps a folder
    store, earlier = study.parent / "runs/s", 0
    for old, score in [("kge", "kge"), ("kge", "least_squares"), ("least_squares", "nse")]:
        edit(study, f'"{old}"', f'"{score}"')
        fit = run_here(study)
        assert (fit.success, fit.nfev > earlier) == (True, True)
        assert len(fit.history.drop_duplicates(["param_a", "param_b"])) == fit.nfev
        assert "Its files" in command("status", store).stdout
        earlier = fit.nfev
        if score in MISFITS:
            best = optimize.minimize(misfit, [1, 2], (score,), "Nelder-Mead", tol=1e-9)
            assert fit.fun == pytest.approx(best.fun, rel=1e-5)
    assert "Best 1 − NSE" in command("status", store).stdout


@pytest.mark.parametrize(
    ("new", "column", "message"),
    [
        ('"kgee"', T, "run.objective: found 'kgee'; expected one of least_squares, nse"),
        ('"kge"\nmaximize = true', T, "the best score is where 1 − KGE is least"),
        ('"kge"\nloss = "huber"', T, "run.loss"),
        ('"nse"', 0 * T + 0.1, "observations that vary, unlike those of h"),
        ('"kge"', T - T.mean(), "whose mean is not 0"),
        ('"log_nse"', T - 1, "0 or more"),
    ],
)
def test_a_score_that_makes_no_sense_is_refused(study, new, column, message):
    pd.DataFrame({"t": T, "q": T, "h": column}).to_csv(study.with_name("o.csv"), index=False)
    edit(study, '"kge"', new)
    answer = command("check", study)
    assert (answer.exit_code, message in answer.stderr) == (2, True), answer.stderr
