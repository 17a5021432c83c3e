"""The generator, against the standard's rules and under libEnsemble itself."""

import copy
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gest_api import Generator
from gest_api.vocs import VOCS, ContinuousVariable
from problems import WELLS, rosenbrock, rosenbrock_residuals, wells

import remu_dist as remu
from remu_dist.adapters.gest import RemuGenerator

EXAMPLE = Path(__file__).parents[2] / "examples/libensemble/fit.py"


def vocs_with(**changes):
    usual = {"variables": {"a": [-2, 2], "b": [-2, 2]}, "objectives": {"f": "MINIMIZE"}}
    return VOCS(**usual | changes)


def evaluated(rows, function=rosenbrock):
    points = [np.array([row["a"], row["b"]]) for row in rows]
    return [
        {**row, "f": function(x), "r": rosenbrock_residuals(x)}
        for row, x in zip(rows, points, strict=True)
    ]


def drive(generator, size, evaluations, function=rosenbrock):
    rows = []
    while len(rows) < evaluations:
        batch = generator.suggest(size)
        assert len(batch) == size
        generator.ingest(evaluated(batch, function)[::-1])
        rows += batch
    return rows


@pytest.mark.parametrize(("size", "evaluations"), [(1, 300), (5, 500), (70, 2100)])
def test_exactly_as_many_new_points_as_asked_for_even_after_the_end(size, evaluations):
    generator = RemuGenerator(vocs_with(constants={"c": "steel"}), [-1.2, 1])
    rows = drive(generator, size, evaluations)
    assert isinstance(generator, Generator)
    assert rows[0] == {"a": -1.2, "b": 1, "c": "steel", "_id": 0}
    assert len({row["_id"] for row in rows}) == len({(r["a"], r["b"]) for r in rows}) == len(rows)
    assert all(abs(row["a"]) <= 2 >= abs(row["b"]) for row in rows)
    fit = generator.result()
    assert (fit.success, fit.nfev, fit.history.kind.iloc[-1]) == (True, len(rows), "sample")
    assert fit.x == pytest.approx([1, 1], abs=1e-5)


def test_residuals_save_evaluations():
    vocs = vocs_with(observables=["r"])
    plain, squares = RemuGenerator(vocs, [-1.2, 1]), RemuGenerator(vocs, [-1.2, 1], residuals="r")
    for generator in (plain, squares):
        drive(generator, 2, 50)
    assert squares.result().fun < 1e-10 < plain.result().fun


@pytest.mark.parametrize("options", [{}, {"starts": 3}])
def test_a_better_basin_is_searched_to_its_bottom(options):
    vocs = vocs_with(variables={"a": [0, 1], "b": [0, 1]}, objectives={"f": "MAXIMIZE"})
    generator = RemuGenerator(vocs, {"a": 0.6, "b": 0.15}, **options)
    drive(generator, 4, 600, lambda x: -wells(x))
    assert generator.result().x == pytest.approx(WELLS[0], abs=1e-5)
    assert generator.result().fun == pytest.approx(3)


def test_earlier_data_is_used_and_not_run_again(caplog):
    generator, rng = RemuGenerator(vocs_with()), np.random.default_rng(0)
    old = [{"a": a, "b": b} for a, b in [(0, 0), (9, 9), *1 + 0.01 * rng.normal(size=(12, 2))]]
    generator.ingest(evaluated(old))
    assert "outside the bounds" in caplog.text
    assert all(row["a"] > 0.5 for row in drive(generator, 1, 5))
    assert (generator.result().nfev, generator.result().fun < 1e-9) == (5, True)


def test_failures_lost_ids_copies_and_unbounded_variables():
    free = ContinuousVariable(domain=[-np.inf, np.inf], default_value=-1.2)
    generator = RemuGenerator(vocs_with(variables={"a": free, "b": [0, np.inf]}), workers=4)
    first = evaluated(generator.suggest())
    assert (len(first), first[0]["a"], first[0]["b"]) == (4, -1.2, 0)
    first[1]["f"], first[2]["f"] = None, np.nan
    del first[0]["_id"], first[3]["f"]
    generator.ingest([*first[:3], {**first[3], "xopt_error": True}])
    assert list(generator.result().history.status) == ["ok", "failed", "failed", "failed"]
    assert generator.result().nfev == 4
    twins = [copy.deepcopy(generator), pickle.loads(pickle.dumps(generator))]
    assert drive(twins[0], 4, 20) == drive(twins[1], 4, 20)
    drive(generator, 4, 500)
    assert generator.result().x == pytest.approx([1, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("limit", "sign"), [(["LESS_THAN", 2], 1), (["GREATER_THAN", -2], -1), (["BOUNDS", 1, 2], 1)]
)
def test_constraints_are_limits(limit, sign):
    vocs = vocs_with(objectives={"f": "MAXIMIZE"}, constraints={"c": limit})
    generator = RemuGenerator(vocs, [1.5, 1.8])
    for _ in range(60):  # past the end, where samples that are better but infeasible come in
        rows = generator.suggest(3)
        generator.ingest(
            [{**r, "f": r["a"] + r["b"], "c": sign * (r["a"] ** 2 + r["b"] ** 2)} for r in rows]
        )
    fit = generator.result()
    assert (fit.success, fit.active, fit.history.kind.iloc[-1]) == (True, ["c"], "sample")
    assert fit.x == pytest.approx([1, 1], abs=1e-3)
    with pytest.raises(ValueError, match="one number for each constraint"):
        generator.ingest([{"a": 0, "b": 0, "f": 0, "c": [1, 2]}])


def test_a_refused_batch_loses_nothing():
    generator = RemuGenerator(vocs_with())
    good, other = evaluated(generator.suggest(2))
    for bad, message in [({**other, "_id": 77}, "_id"), (good, "_id"), ({"a": 0, "b": 0}, "'f'")]:
        with pytest.raises(ValueError, match=message):
            generator.ingest([good, bad])
    generator.ingest([good, other])
    assert generator.result().nfev == 2


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, {}, "vocs.objectives"),
        ({"objectives": {"f": "EXPLORE"}}, {}, "vocs.objectives"),
        ({"variables": {"a": {1, 2}}}, {}, "vocs.variables.a"),
        ({"variables": {"a": "CONTEXTUAL"}}, {}, "vocs.variables.a"),
        ({"variables": {"a": ContinuousVariable(domain=[0, 9], dtype=int)}}, {}, "variables.a"),
        ({}, {"residuals": ["r"]}, "residuals"),
        ({}, {"x0": {"z": 0}}, "z: unknown name"),
        ({}, {"bounds": (0, 1)}, "bounds: unknown name"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(remu.InputError, match=message):
        RemuGenerator(vocs_with(**changes), **options)


@pytest.mark.parametrize("words", [[], ["--batches"]])
def test_under_libensemble(words, tmp_path):
    printed = subprocess.check_output([sys.executable, EXAMPLE, *words], cwd=tmp_path, text=True)
    best = json.loads(printed.splitlines()[-1])
    assert best.pop("evaluations") == 100
    assert best == pytest.approx({"height": 5, "rate": 0.5}, rel=1e-6)
