"""From observations and a simulation's output to residuals."""

import sys
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from remu_dist.errors import InputError
from remu_dist.simulation.evaluate import SimulationError
from remu_dist.study.load import load_study
from remu_dist.tables.table import TableError

OBSERVED = "t,a,b\n0.3,1,2\n5,3,\n5,4,NA\n"
SIMULATED = "t,a,b\n0.3,2,4\n5,6,0\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """A study whose program copies prepared output into place."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def load(observed=OBSERVED, simulated=SIMULATED, keys='key = "t"', head="[observations]"):
        (tmp_path / "observed.csv").write_text(observed)
        (tmp_path / "ready").write_text(simulated)
        (tmp_path / "s.toml").write_text(
            '[simulation]\ncommand = ["sh", "-c", "cat ready; cp ready out.csv", "{{ k }}"]\n'
            'files = ["ready"]\noutput = "out.csv"\n[parameters]\nk = { start = 1 }\n'
            f'{head}\nfile = "observed.csv"\n{keys}'
        )
        (tmp_path / "runs/s").mkdir(parents=True, exist_ok=True)
        return load_study(tmp_path / "s.toml", {})

    return load


def residuals(study):
    return study.simulation(np.ones(1)).tolist()


@pytest.mark.parametrize(
    "simulated",
    [
        SIMULATED,
        "B, c, a, t\r\n\r\n0, x, 0.6D+01, 5.0\r\n*, *, *, 7\r\n4, y, 2, 0.30000000000000004",
    ],
)
def test_rows_are_matched_on_the_key_and_gaps_are_skipped(load, simulated):
    assert residuals(load(simulated=simulated)) == [1, 2, 3, 2]


@pytest.mark.parametrize(
    ("observed", "simulated", "keys", "expected"),
    [
        ("a\n1\n2", "a,b\n5,0\n7,0", "", [4, 5]),
        ("a\n1\n2", "a\n5\n7", "skip_before = 2", [5]),
        ("t,a\nRhône,1\n07,2", "t,a\n7.0,5\nAare,0\nRHÔNE ,7", 'key = "t"', [6, 3]),
        ("t,a\nCo,1\nCO,2", "t,a\nCO,5\nCo,7", 'key = "t"', [6, 3]),
        ("t,a\n31.01.2024,1", "t a\n2024-01-31 00:00 5", 'key = "t"', [4]),
        ("t,a\n2024-01-31,1", "t,a\n20240131,5", 'key = "t"', [4]),
        (OBSERVED, "s,x\n0.3,2\n5,6", 'key="t"\nsimulated_key="s"\ncolumns={a="x"}', [1, 3, 2]),
        (OBSERVED, SIMULATED, 'key = "t"\ncolumns = ["B"]', [2]),
        ("t,a\n0,n.d.\n5,3", SIMULATED, 'key = "t"\nskip_before = 1', [3]),
        (OBSERVED, SIMULATED, 'key = "t"\nmissing = [3]', [1, 2, 2]),
        (OBSERVED, SIMULATED, 'key = "t"\nsigma = 2', [0.5, 1, 1.5, 1]),
        ("t,a,s,b\n5,3,.5,2", SIMULATED, 'key = "t"\nsigma = {a = "s", b = 4}', [6, -0.5]),
        (
            "t,a\n2012-12-31,9\n2013-01-01 06:00,1",
            "t,a\n2013-01-01,0\n2013-01-02,8",
            'key = "t"\nskip_before = 2013-01-01\ninterpolate = true',
            [1],
        ),
    ],
)
def test_ways_to_match(load, observed, simulated, keys, expected):
    assert residuals(load(observed, simulated, keys)) == expected


def test_interpolation_agrees_with_numpy(load):
    rng = np.random.default_rng(0)
    times, values, wanted = rng.uniform(0, 9, 40), rng.normal(size=40), rng.uniform(1, 8, 25)
    observed = pd.DataFrame({"t": [*wanted, times[3]], "a": 0}).to_csv(index=False)
    simulated = pd.DataFrame({"t": times, "a": values}).to_csv(index=False)
    expected = np.interp([*wanted, times[3]], np.sort(times), values[times.argsort()])
    found = residuals(load(observed, simulated, 'key = "t"\ninterpolate = true'))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_several_files_each_with_its_own_output(load, tmp_path):
    (tmp_path / "peak.json").write_text('{"peak": 4}')
    second = (
        '[[observations]]\nfile = "peak.json"\nsigma = 0.5\n'
        "output = { pattern = '^5,(?P<peak>\\d+)' }"
    )
    study = load(keys=f'key = "t"\n{second}', head="[[observations]]")
    found = residuals(study)
    assert found == [1, 2, 3, 2, 4]
    simulated = {
        s.name: s.observed + s.sigma * np.take(found, s.places) for s in study.definition.series
    }
    assert {name: list(each) for name, each in simulated.items()} == {
        "a in observed.csv": [2, 6, 6],
        "b in observed.csv": [4],
        "peak in peak.json": [6],
    }
    with pytest.raises(InputError, match=r"observations.2.sigma: found -1"):
        load(keys=second.replace("0.5", "-1"), head="[[observations]]")


@pytest.mark.parametrize(
    "convert",
    [
        dict,
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).set_index("t"),
        lambda columns: pd.DataFrame(columns).to_dict("records"),
        lambda columns: pd.DataFrame(columns).to_records(),
        lambda columns: {name: pd.Series(cells).to_numpy() for name, cells in columns.items()},
    ],
)
def test_a_function_may_return_any_table(load, convert):
    (observations,) = load("t,a\n2024-01-31,1\n2024-02-01,2").simulation.observations
    returned = convert({"t": [datetime(2024, 2, 1), datetime(2024, 1, 31)], "a": [7, 4.0]})
    assert observations.residuals(observations.output.table_in(returned)).tolist() == [3, 5]
    with pytest.raises(TableError, match="found a float; expected a table"):
        observations.output.table_in(1.5)


@pytest.mark.parametrize(
    ("observed", "simulated", "message"),
    [
        (
            OBSERVED,
            "t,a,b\n0.3,2,4\n\n5,*****,0\n",
            r"out.csv, line 4, column a: found '\*\*\*\*\*'",
        ),
        (OBSERVED, "t,a,b\n0.3,2,4\n5,6", "out.csv, line 3: found 2 values; expected 3"),
        (OBSERVED, "t,a,b\n0.3,2,4\n5,,0\n", "line 3, column a: found nothing.* for t = 5"),
        (OBSERVED, "t,a,b\n0.3,2,NaN\n5,1,0\n", "column b: found 'NaN'.* for t = 0.3"),
        (OBSERVED, "t,a,b\n0.3,2,4\n", "no row for t = 5. Its rows run from 0.3 to 0.3"),
        (OBSERVED, "t,a,b\n0.3,2,4\n6,1,1", "no row for t = 5. Set observations.interpolate"),
        (OBSERVED, "t,a,b\n0.3,2,4\n5,6,0\n5,7,0\n", "found rows that disagree for t = 5"),
        (OBSERVED, "t,a\n0.3,2\n5,6\n", r"found the columns \['t', 'a'\]; expected 'b'"),
        (OBSERVED, "", "found no data"),
        ("t,a\n1,1", "t;a\n1;1,234", "Set simulation.output.decimal"),
        ("t,a\n2024-02-01,1", "t,a\n01/02/2024,1", "Set simulation.output.dates"),
        ("t,a\n45323,1", "t,a\n2024-02-01,1", 'dates = "serial"'),
        ("t,a\n2024-02-01,1", "t,a\n45323,1", 'dates = "serial"'),
        ("t,a\n2024-02-01T01:00+01:00,1", "t,a\n2024-02-01,1", "with and without a time zone"),
    ],
)
def test_bad_output_fails_the_evaluation_and_names_the_place(load, observed, simulated, message):
    with pytest.raises(SimulationError, match=message):
        residuals(load(observed, simulated))


def test_interpolation_never_extrapolates_or_bridges_a_gap(load):
    keys = 'key = "t"\ninterpolate = true'
    with pytest.raises(SimulationError, match="no row for t = 5"):
        residuals(load("t,a\n5,1", "t,a\n0,0\n4.99,1", keys))
    with pytest.raises(SimulationError, match=r"line 3.*for t = 5"):
        residuals(load("t,a\n5,1", "t,a\n0,0\n6,nan\n7,1", keys))


@pytest.mark.parametrize(
    ("observed", "keys", "message"),
    [
        (OBSERVED, 'key = "t"\ncolumns = ["c"]', "columns: found 'c'; expected a column of"),
        (OBSERVED, 'key = "t"\nsigma = { a = 1 }', "one for each fitted column: a, b"),
        (OBSERVED, "sigma = { a = 0 }", "observations.sigma.a: found 0"),
        ("t,a,s\n1,1,1\n2,2,0", 'key = "t"\nsigma = "s"', "line 3, column s.*σ of a, above 0"),
        (OBSERVED, "interpolate = true", "it needs observations.key"),
        ("t,a\n1,1\nB,2", 'key = "t"\ninterpolate = true', "line 3.*need numbers or dates"),
        (OBSERVED, 'key = "t"\nskip_before = 2013-01-01', "skip_before: found .*expected a number"),
        (OBSERVED, 'key = "t"\nskip_before = 9', "no values to fit"),
        (OBSERVED, 'decimal = "comma"', "observations.decimal: found 'comma'"),
        (OBSERVED, 'encoding = "klingon"', "observations.encoding: found 'klingon'"),
        (OBSERVED, 'pattern = "("', "observations.pattern: .*a regular expression"),
        (OBSERVED, 'package = "absent"', "a Python package that is installed"),
        (OBSERVED, "output = { fiel = 'x' }", r"output.fiel: unknown name \(did you mean 'file'"),
        (OBSERVED, "[run]\nmaximize = true", "run.maximize: found True"),
    ],
)
def test_mistakes_are_found_on_loading(load, observed, keys, message):
    with pytest.raises(InputError, match=message):
        load(observed, keys=keys)


def test_what_is_left_out_or_looks_odd_is_said(load):
    study = load("t,site,a\n0.3,Aare,-9999\n5,Aare,1")
    assert ["site holds no numbers" in each for each in study.warnings] == [True, False]
    assert "set observations.missing = [-9999]" in study.warnings[1]


def test_whatever_changes_the_residuals_is_recorded(load):
    changes = ["", "sigma = 2", "skip_before = 0", "interpolate = true", 'columns = ["a"]']
    sources = [load(keys=f'key = "t"\n{change}').definition.sources for change in changes]
    assert len({str(each) for each in sources}) == len(changes)
