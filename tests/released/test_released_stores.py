"""Stores that release 0.1.0 wrote open whole, and continue. Never write them again.

The studies and the campaign need Ray to continue, so that is in test_released_on_ray.py.
"""

import csv
import re

import numpy as np
import pytest
from released_calls import CALLS, HOURS, MEASURED
from released_tools import (
    as_released,
    assert_begins_with,
    assert_continued,
    command_here,
    json_lines,
    rows_of,
    thaw,
)
from scipy import optimize

import remu_dist as remu

RUNS = [*CALLS, "observed", "unobserved"]


def assert_reads_as_released(name, fit):
    old = as_released(name)
    for key in ("parameters", "nfev", "status", "success", "flags"):
        assert getattr(fit, key) == old[key], key
    assert (list(fit.x), fit.fun) == (old["x"], pytest.approx(old["fun"], rel=1e-12))
    assert (None if fit.residuals is None else list(fit.residuals)) == old["residuals"]
    assert [(list(each.x), each.fun, each.converged) for each in fit.minima] == [
        (each["x"], pytest.approx(each["fun"], rel=1e-12), each["converged"])
        for each in old["minima"]
    ]
    bars = {key: getattr(fit, key) for key in ("stderr", "covariance", "correlation")}
    for key, found in (bars | {"intervals": fit.confidence_intervals()}).items():
        if old[key] is not None:  # they are estimates, which a later version may refine
            assert found == pytest.approx(np.array(old[key]), rel=1e-3, abs=1e-6, nan_ok=True), key
    assert len(fit.history) == len(old["history"])
    assert_begins_with(rows_of(fit), old["history"])


def continued(name, store, **changes):
    (fun, call), calls = CALLS[name], []
    return call(lambda x: calls.append(x.tolist()) or fun(x), store=store, **changes), calls


@pytest.mark.parametrize("name", RUNS)
def test_load(name, tmp_path):
    store = thaw(name, tmp_path)
    before = (store / "results.sqlite").read_bytes()
    assert_reads_as_released(name, remu.load(store))
    assert (store / "results.sqlite").read_bytes() == before


@pytest.mark.parametrize("name", RUNS)
def test_status(name, tmp_path):
    old, shown = as_released(name), command_here("status", store := thaw(name, tmp_path))
    assert shown.returncode == 0
    errors = [row["error"].splitlines()[0] for row in old["history"] if row["error"]]
    kept = [folder.name for folder in store.glob("work/best-*")]
    for text in (old["status"], *old["parameters"], *errors, *kept):
        assert text in shown.stdout
    numbers = [float(each) for each in re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", shown.stdout)]
    assert {old["nfev"], len(old["history"])} & set(numbers)
    for value in (old["fun"], *old["x"]):
        assert pytest.approx(value, rel=1e-3) in numbers


@pytest.mark.parametrize("name", RUNS)
def test_export(name, tmp_path):
    store, old = thaw(name, tmp_path), as_released(name)["history"]
    for file in ("rows.jsonl", "rows.csv"):
        assert command_here("export", store, "--out", tmp_path / file).returncode == 0
    assert_begins_with(json_lines(tmp_path / "rows.jsonl"), old)
    with (tmp_path / "rows.csv").open(newline="") as file:
        for row, cells in zip(old, csv.DictReader(file), strict=True):
            row |= {f"residual_{i}": each for i, each in enumerate(row.pop("residuals", []))}
            for key, value in row.items():
                if isinstance(value, int | float):
                    assert float(cells[key]) == pytest.approx(value, rel=1e-12)
                else:
                    assert cells[key] == (value or "")


def test_report_has_the_observations_from_the_store_alone(tmp_path):
    store, page = thaw("observed", tmp_path), tmp_path / "page.html"
    for name in ("study.toml", "measured.csv"):
        (tmp_path / name).unlink()
    assert command_here("report", store, "--out", page).returncode == 0
    for text in ("<html", "rate", "room", "celsius", "3.794"):
        assert text in page.read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page.read_text())


@pytest.mark.parametrize("name", ["robust", "noisy"])
def test_a_finished_run_evaluates_nothing(name, tmp_path):
    fit, calls = continued(name, thaw(name, tmp_path))
    assert calls == []
    assert_reads_as_released(name, fit)


def test_a_finished_fit_continues_without_its_loss_and_prior(tmp_path):
    store = thaw("robust", tmp_path)
    fit, calls = continued("robust", store, loss=None, f_scale=None, priors=None)
    assert_continued("robust", store, calls, but=["value"])
    plain, _ = optimize.curve_fit(lambda t, a, b: a * np.exp(-b * t), HOURS, MEASURED)
    assert fit.x == pytest.approx([*plain, 0], rel=3e-3)
    squares = [each @ each for each in fit.history.residuals]
    assert list(fit.history.value) == pytest.approx(squares)


def test_a_finished_noisy_run_continues_within_wider_bounds(tmp_path):
    store = thaw("noisy", tmp_path)
    fit, calls = continued("noisy", store, bounds=[(-4, 4)] * 2, max_evals=260)
    assert_continued("noisy", store, calls)
    assert fit.x == pytest.approx([1, -0.5], abs=0.1)
    assert fit.fun == pytest.approx(3, abs=0.03)


@pytest.mark.parametrize("name", ["killed", "paper"])
def test_a_stopped_run_continues(name, tmp_path):
    fit, calls = continued(name, store := thaw(name, tmp_path))
    assert_continued(name, store, calls)
    assert fit.success
    assert fit.x == pytest.approx([1, 1], abs=1e-4)
    for x in as_released(name)["in_flight"]:
        assert calls.count(x) == 1


def test_several_starts_continue_with_their_stored_options(tmp_path):
    fit, calls = continued("starts", store := thaw("starts", tmp_path), starts=None, max_evals=None)
    assert_continued("starts", store, calls)
    left, _, right = sorted(np.roots([4, 0, -16 + 0.02, -0.06]))  # of the derivative
    assert fit.success
    assert fit.nfev <= 250
    found = np.array([each.x for each in fit.minima])
    assert found == pytest.approx(np.array([[right, 1], [left, 1]]), abs=1e-5)


def test_another_start_is_still_refused(tmp_path):
    with pytest.raises(remu.StoreError):
        continued("killed", store := thaw("killed", tmp_path), x0=[0, 0])
    assert_reads_as_released("killed", remu.load(store))


def test_a_store_serves_as_history(tmp_path):
    old = as_released("paper")["history"]
    fit = remu.minimize(CALLS["paper"][0], [-1.2, 1], history=thaw("paper", tmp_path))
    assert list(fit.history.query("kind == 'given'").value) == [row["value"] for row in old]
    assert fit.x == pytest.approx([1, 1], abs=1e-4)
