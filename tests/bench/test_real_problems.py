"""NIST's regressions, the calibrations of others' simulators, and the campaigns on both."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from fits import jitter
from problems import in_any_order

from remu_dist import InputError
from remu_dist.bench.load import load_campaign
from remu_dist.bench.problems.disguises import Disguise
from remu_dist.bench.problems.nist import nist_problems

CAMPAIGNS = Path(__file__).parents[2] / "examples/campaigns"
NIST = Path(__file__).parents[3] / "shared/data/nist-strd"
SIMULATORS = "batman cantera phreeqpython pvlib rebound refnx roadrunner spotpy swmm wntr dfols"
needs_nist = pytest.mark.skipif(
    not NIST.exists(), reason="NIST's files are not part of the project"
)
needs_simulators = pytest.mark.skipif(
    not all(map(find_spec, SIMULATORS.split())), reason='it needs pip install ".[bench,simulators]"'
)
HEADER = """\
Model:
  y = b1 * exp[-b2*x]  +  e
  b1 =   1   2     4.0   0.5
  b2 =   3   4     0.0   0.25
Residual Sum of Squares:   2.0
"""
LINE = HEADER + "\n" * (60 - HEADER.count("\n")) + "3 0\n4 1\n5 2\n"


@pytest.fixture(autouse=True)
def _own_surroundings(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delenv("REMU_NIST", raising=False)


def loaded(folder, file, problems):
    (folder / "data").mkdir(exist_ok=True)
    (folder / "data/Made.dat").write_text(file)
    (folder / "c.toml").write_text(f"solvers.a = {{}}\nproblems = {{ {problems} }}")
    return load_campaign(folder / "c.toml", {}).cases


def test_a_folder_in_nists_format_is_read_from_beside_the_campaign(tmp_path):
    named = 'nist = "data", include = ["nist/*"], exclude = ["*-1"]'
    (case,) = loaded(tmp_path, LINE, named)
    problem = case.problem
    assert (problem.name, list(problem.x0), problem.best) == ("nist/Made-2", [2, 4], 2)
    assert (list(problem.observed), list(problem.stderr)) == ([3, 4, 5], [0.5, 0.25])
    assert list(problem.residuals(problem.solution)) == [1, 0, -1]
    assert loaded(tmp_path, LINE + "4 3\n", named)[0].key != case.key


@pytest.mark.parametrize(
    ("file", "folder", "message"),
    [
        (LINE, "", "problems.nist: missing; .* or in the environment variable REMU_NIST"),
        (LINE, ', nist = "absent"', "expected a folder with the .dat files"),
        ("", ', nist = "data"', "Made.dat is not one of NIST's regressions: it lacks the model"),
        (LINE.replace("exp", "open"), ', nist = "data"', "the model is not plain arithmetic"),
        (LINE.replace("b2*", "b3*"), ', nist = "data"', "name 'b3' is not defined"),
        (LINE + "five 3\n", ', nist = "data"', "Made.dat is not one of NIST's regressions"),
    ],
    ids=range(6),
)
def test_a_mistake_in_the_folder_is_named(file, folder, message, tmp_path):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, file, f'include = ["nist/*"]{folder}')


@needs_nist
def test_every_model_gives_its_certified_sum():
    problems = nist_problems("", NIST)
    assert len(problems) == 54
    for problem in problems:
        residuals = problem.residuals(problem.solution)
        assert residuals @ residuals == pytest.approx(problem.best, rel=1e-8, abs=1e-19)


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("scalar-rough", 53 * 3),
        pytest.param("nist-rough", 23 * 5, marks=needs_nist),
        pytest.param("nist-disguised", 52 * 3, marks=needs_nist),
        pytest.param("simulators", 10, marks=needs_simulators),
        pytest.param("simulators-development", 5, marks=needs_simulators),
        pytest.param("simulators-held-out", 5, marks=needs_simulators),
    ],
)
def test_the_campaigns_of_the_bill_load(name, runs, monkeypatch):
    if name != "scalar-rough":
        pytest.importorskip("dfols", reason='it needs pip install ".[bench]"')
    monkeypatch.setenv("REMU_NIST", str(NIST))
    campaign = load_campaign(CAMPAIGNS / f"{name}.toml", {})
    assert campaign.billed
    assert sum(case.label == "remu-dist" for case in campaign.cases) == runs


@needs_simulators
def test_each_simulators_reference_is_a_minimum_with_those_errors(monkeypatch):
    monkeypatch.syspath_prepend(CAMPAIGNS)
    for problem in import_module("simulators").problems:
        assert np.isfinite(problem.residuals(problem.x0)).all()
        if problem.solution is None:
            continue
        accurate, x = problem.accurate or problem.residuals, problem.solution
        residuals = accurate(x)
        assert residuals @ residuals == pytest.approx(problem.best, rel=1e-6)
        steps = np.diag(problem.stderr / 10)
        slopes = np.transpose([5 * (accurate(x + step) - accurate(x - step)) for step in steps])
        variance = problem.best / (len(residuals) - len(x))
        shares = np.sqrt(variance * np.linalg.inv(slopes.T @ slopes).diagonal())
        assert shares == pytest.approx(1, rel=0.02)
        assert np.abs(np.linalg.lstsq(slopes, residuals)[0]).max() < 0.05


@needs_nist
@pytest.mark.parametrize(("form", "seed"), [("units", 1), ("signs", 2), ("epoch", 7)])
def test_a_rate_far_out_on_its_tail_is_never_called_converged(form, seed):
    (problem,) = (each for each in nist_problems("", NIST) if each.name == "nist/MGH17-1")
    seen = Disguise.of(problem, form, seed).put_on(problem)
    fit = in_any_order(
        seen.residuals, seen.x0, "least_squares", 1, bounds=seen.bounds, seed=seed, max_evals=1200
    )
    assert not fit.success or fit.fun < 1.04 * problem.best


@needs_nist
@pytest.mark.parametrize("seed", range(4))
def test_a_curved_valley_whose_slope_the_noise_hides_is_never_called_converged(seed):
    (problem,) = (each for each in nist_problems("", NIST) if each.name == "nist/Bennett5-2")
    variance = problem.best / (len(problem.observed) - 3)

    def residuals(x):
        return problem.residuals(x) + 0.01 * np.sqrt(variance) * jitter(x, 154, seed)

    fit = in_any_order(residuals, problem.x0, "least_squares", 1)
    assert not fit.success or np.sum(problem.residuals(fit.x) ** 2) < problem.best + variance
