"""Derived parameters, [constraints] and [outputs], from the text to the answer. No Ray."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import AB, command, edit, run_here, written

import remu_dist as remu
from remu_dist.cli.exit_codes import exit_code
from remu_dist.cli.run import _as_json
from remu_dist.simulation.evaluate import evaluate
from remu_dist.study.load import load_study

X = np.array([1.0, 2.0])
TABLE = "{'t': [0, 1, 2], 'T': [a, 5 * b, 3]}"
PEAK = 'peak = { column = "T", take = "max" }'


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def program(folder, script, rest):
    (folder / "s.toml").write_text(f"[simulation]\ncommand = ['sh', '-c', '''{script}''']\n{rest}")
    return folder / "s.toml"


@pytest.mark.parametrize(
    ("text", "understood"),
    [
        ("a <= b", ["a - b <= 0 linear"]),
        ("0 <= (a - b) / 2 + 1 <= 1", ["-1 <= 0.5 * a - 0.5 * b <= 0 linear"]),
        ("twice + b == 5", ["2 * a + b == 4 linear"]),
        ("three * a >= b", ["3 * a - b >= 0 linear"]),
        ("0 <= a <= b", ["c.1 a >= 0 linear", "c.2 a - b <= 0 linear"]),
        ("-2 * peak >= -160", ["peak <= 80 a limit"]),
        ("9 >= peak - a >= 1", ["1 <= peak - a <= 9 not linear"]),
        ("square + 1 <= b", ["square - b <= -1 not linear"]),
        ("a / (b * (a - 3))^-2 <= 1", ["a / (b * (a - 3))^(-2) <= 1 not linear"]),
    ],
)
def test_check_shows_what_it_understood(tmp_path, text, understood):
    more = (
        'three = { start = 3, lower = 3, upper = 3 }\ntwice = { expr = "2*a + 1" }\n'
        f'square = {{ expr = "a**2" }}\n[outputs]\npeak = {{}}\n[constraints]\nc = "{text}"'
    )
    answer = command("check", written(tmp_path, "square, [twice]", AB + more))
    shown = " ".join(answer.stdout.split())
    assert answer.exit_code == 0, answer.stderr
    assert [each for each in [*understood, "square a^2 1"] if each not in shown] == []


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('c = { expr = "2 * aa" }', "parameters.c.expr: unknown name 'aa' (did you mean 'a'?)"),
        ('c = { expr = "d" }\nd = { expr = "c" }', "cycle c -> d -> c"),
        ('c = { expr = "a", lower = 0 }', 'limit = "c >= 0" under [constraints]'),
        ('c = { expr = "log(-a)" }', "parameters.c.expr: log(-a) is undefined"),
        ("c = { expr = 2 }", "parameters.c.expr: found 2; expected arithmetic"),
        ('[constraints]\nc = "a < b"', "constraints.c: found '<' at character 3"),
        ('[constraints]\nc = "a - b"', "expected a comparison"),
        ('[constraints]\nc = "a - a <= 1"', "depends on a free parameter or an output"),
        ('[constraints]\nc = "1 <= a * b <= 0"', "do not contradict each other"),
        ('[constraints]\nfirst = "a + 1 <= b"\nsecond = "b <= a"', "second"),
        ("[constraints]\nc = 1", "constraints.c: found 1; expected entries like"),
        ('[outputs]\np = { upper = 1 }\n[constraints]\nc = "p >= 2"', "contradicts p <= 1"),
        ('[outputs]\np = {}\n[constraints]\np = "p >= a"', "is called p already"),
        ("[outputs]\na = {}", "outputs.a: a parameter has that name"),
        ("[outputs]\np = { lower = 2, upper = 1 }", "outputs.p (lower, upper)"),
        ("[outputs]\np = { upper = nan }", "outputs.p (lower, upper)"),
        ("[outputs]\np = { uper = 1 }", "outputs.p.uper: unknown name (did you mean 'upper'?)"),
        ('[outputs]\np = { take = "peak" }', "outputs.p.take: found 'peak'; expected \"max\""),
        ("[outputs]\np = { at = 1 }", "to choose a row, give both"),
        ("[outputs]\np = { pattern = 'x' }", "it needs outputs.p.file"),
        ("[outputs]\np = { file = '../x' }", "inside its own folder"),
        ('[run]\nobjective = "kge"', "a score needs [observations]"),
        ("[run]\nlimits = [0, 1]", "run.limits: unknown name"),
    ],
)
def test_a_mistake_is_named_by_check(tmp_path, more, message):
    answer = command("check", written(tmp_path, "a", AB + more))
    assert (answer.exit_code, message in answer.stderr) == (2, True), answer.stderr


@pytest.mark.parametrize(
    ("returned", "more", "outputs"),
    [
        ("a, {'q': 4, 'p': np.array(b)}", "p = {}\nq = {}", [1, 2, 4]),
        ("[a, b], np.array([3, 4])", "p = {}\nq = {}", [1, 2, 3, 4]),
        ("a, pd.Series({'q': 4, 'p': b})", "p = {}\nq = {}", [1, 2, 4]),
        ("a, b", "p = {}", [1, 2]),
        ("{'p': b, 'residuals': [3, 4]}", "p = {}", [3, 4, 2]),
        (f"{{'value': 7, 'p': b, **{TABLE}}}", f"{PEAK}\np = {{}}", [7, 10, 2]),
        (f"7, pd.DataFrame({TABLE})", 'T = { key = "t", at = 1.5, interpolate = true }', [7, 6.5]),
        (TABLE, 'T = { take = "sum" }\n[run]\nobjective = "T - a"', [13, 14]),
        (TABLE, f'{PEAK}\n[observations]\nfile = "o.csv"\nkey = "t"', [2, 10]),
        (f"{TABLE}, [b]", f'{PEAK}\np = {{}}\n[observations]\nfile="o.csv"\nkey="t"', [2, 10, 2]),
        (
            "7, {'d': ['2040-01-01', '2041-01-01'], 'y': [a, b]}",
            "y = {key='d', at=2041-01-01}",
            [7, 2],
        ),
    ],
)
def test_outputs_of_a_function(tmp_path, returned, more, outputs):
    (tmp_path / "o.csv").write_text("t,T\n1,8\n")
    study = load_study(written(tmp_path, returned, f"{AB}[outputs]\n{more}"), {})
    assert study.simulation(X).tolist() == outputs


@pytest.mark.parametrize(
    ("returned", "more", "message"),
    [
        ("a", "p = {}", "returned no objective beside the outputs"),
        ("a, [1, 2]", "p = {}", "returned 2 further outputs"),
        ("[], [1]", "p = {}", "returned no value"),
        ("a, {'q': 1}", "p = {}", "set outputs.p.column"),
        ("a, {'p': [1, 2]}", "p = {}", "Set outputs.p.take"),
        ("a, {'T': [1, np.nan]}", PEAK, "expected a finite number"),
        ("a, -1", 'p = {}\n[constraints]\nc = "sqrt(p) <= 1"', "sqrt(p), is undefined"),
    ],
)
def test_an_output_that_cannot_be_had_fails_the_evaluation(tmp_path, returned, more, message):
    answer = command("check", written(tmp_path, returned, f"{AB}[outputs]\n{more}"))
    assert (answer.exit_code, message in answer.stderr) == (1, True), answer.stderr


def test_outputs_of_a_program(tmp_path):
    script = """echo T = 1; echo T = {{ c }}; printf 't;T\\n0;1,5\\n1;2,5\\n' > t.csv
        echo '{"cost": {{ a }}, "y": [4, 5]}' > o.json"""
    rest = f"""{AB}c = {{ expr = "a + b" }}\n[outputs]
        last = {{ pattern = 'T = (\\S+)', take = "last" }}
        T = {{ file = "t.csv", take = "mean" }}
        cost = {{ file = "o.json" }}
        y = {{ file = "o.json", take = "min" }}
        """
    refusal = command("check", program(tmp_path, script, rest)).stderr
    assert "outputs.last: it is in standard output, where every number would be taken" in refusal
    study = load_study(program(tmp_path, script, rest + '[run]\nobjective = "cost"'), {})
    assert (study.simulation(X).tolist(), study.warnings) == ([1, 3, 2, 1, 4], [])


def test_an_output_never_takes_another_ones_pattern_for_its_own(tmp_path):
    rest = f"output.pattern = 'E = (?P<E>.+)'\n{AB}[outputs]\nE = {{}}\np = {{}}\n"
    study = program(tmp_path, "echo E = {{ a }}", rest + '[run]\nobjective = "E"')
    assert "found the columns ['E']; expected 'p'" in command("check", study).stderr


def test_a_study_without_any_of_this_keeps_the_measure_that_stores_hold():
    folder = Path(__file__).parents[1] / "released/stores-0.1.0/observed"
    (label,) = folder.glob("store/work/*/remu-evaluation.json")
    measure = load_study(folder / "study.toml", {}).simulation.keeper.measure
    assert measure == json.loads(label.read_text())["measure"]


def test_derived_parameters_and_rounding(tmp_path):
    script = 'echo {{ "%.2e"|format(c) }} {{ flat }}'
    more = 'idle = { start = 1 }\nc = { expr = "sqrt(a)" }\nflat = { expr = "max(b, 9)" }\n'
    study = load_study(program(tmp_path, script, AB + more + 'unused = { expr = "idle" }'), {})
    assert [each[:40] for each in study.warnings] == [
        "idle changes no template and no word of ",
        "c reaches the simulation with only about",
    ]
    failed = evaluate(study.simulation, np.array([-4.0, 2, 1]), "here", None)
    assert failed.error == "the parameter c, sqrt(a), is undefined or too large at a = -4"


DESIGN = f"""files = ["note"]\n{AB}
    total = {{ expr = "a + b" }}
    [outputs]
    peak = {{ upper = 2 }}
    [constraints]
    order = "a <= b"
    product = "a * b <= 50"
    """


@pytest.fixture
def design(tmp_path):
    """The nearest point to (3, 1) with a ≤ b is (2, 2), and the limit draws it in to (1, 1)."""
    (tmp_path / "note").touch()
    return written(tmp_path, "(a - 3)**2 + (b - 1)**2, {'peak': a * a + b * b}", DESIGN)


def kept(store):
    (label,) = store.glob("work/best-*/remu-evaluation.json")
    return json.loads(label.read_text())["parameters"]


def test_a_design_and_then_other_limits(design):
    fit, store = run_here(design), design.parent / "runs/s"
    assert fit.parameters == pytest.approx({"a": 1, "b": 1, "total": 2}, abs=1e-5)
    assert (fit.success, sorted(fit.active), kept(store)) == (
        True,
        ["order", "peak"],
        fit.parameters,
    )
    assert (fit.history.param_a <= fit.history.param_b + 1e-9).all()
    said = json.loads(json.dumps(_as_json(fit), allow_nan=False))
    assert said["outputs"] == pytest.approx({"peak": 2, "product": 1}, abs=1e-4)
    assert (said["violation"], said["active"]) == (fit.violation, fit.active)

    edit(design, "<= 50", "<= 60")  # it changes nothing, so the answer's folder must stay
    assert run_here(design).parameters == kept(store) == pytest.approx(fit.parameters, abs=1e-5)
    edit(design, "upper = 2", "upper = 0.5")
    tighter = run_here(design)
    assert tighter.x == pytest.approx([0.5, 0.5], abs=1e-5)
    assert list(tighter.history.param_a[: fit.nfev]) == list(fit.history.param_a)
    assert kept(store) == tighter.parameters

    edit(design, '"a + b"', '"a+b"')
    assert run_here(design).nfev == tighter.nfev
    for old, new, source in [("a+b", "a-b", "total.expr"), ("a * b", "a / b", "ints.product")]:
        edit(design, old, new)
        with pytest.raises(remu.StoreError, match=source):
            run_here(design)


def test_no_feasible_point(design):
    edit(design, "upper = 2", "upper = -1")
    fit, store = run_here(design), design.parent / "runs/s"
    assert (fit.status, fit.violation) == ("infeasible", pytest.approx(1, abs=1e-3))
    assert kept(store) == fit.parameters
    assert "Status: infeasible" in command("status", store).stdout
    assert exit_code(fit.status) == 0
    command("report", store, "--out", store / "page.html")
    assert "Where it is least infeasible" in (store / "page.html").read_text()


def test_a_region_shows_no_infeasible_value_as_its_best(tmp_path):
    keywords = {"bounds": [(0, 1)] * 2, "starts": 2, "limits": (2, 3), "max_evals": 12}
    remu.minimize(lambda x: (x @ x, x[0]), [0.5, 0.5], store=tmp_path, **keywords)
    assert "none feasible" in command("status", tmp_path).stdout


def test_an_equality_keeps_the_answers_folder_and_a_new_constraint_drops_it(design):
    edit(design, "upper = 2", "lower = 3, upper = 3")
    assert run_here(design).parameters == kept(design.parent / "runs/s")
    edit(design, "a <= b", "a + 1 <= b")
    fit = run_here(design)
    assert (fit.x[1] - fit.x[0], fit.outputs["peak"]) == pytest.approx((1, 3))
    (folder,) = design.parent.glob("runs/s/work/*")
    assert (folder.name[:4], kept(design.parent / "runs/s")) == ("best", fit.parameters)


@pytest.mark.parametrize("name", ["h.csv", "h.jsonl"])
@pytest.mark.parametrize("value", ["a - b", "[a, b, 1]"])
def test_an_export_has_the_outputs_and_is_a_history(tmp_path, name, value):
    study = written(tmp_path, f"{value}, [a * b]", f"{AB}[outputs]\n'=p' = {{ upper = 1 }}\n")
    first = run_here(study, max_evals=6).history
    assert command("export", tmp_path / "runs/s", "--out", tmp_path / name).exit_code == 0
    path = tmp_path / name
    table = pd.read_csv(path) if name == "h.csv" else pd.read_json(path, lines=True)
    assert list(table["output_=p"]) == pytest.approx(list(table.param_a * table.param_b))
    assert list(table.violation) == pytest.approx(list((table["output_=p"] - 1).clip(0)))
    study.write_text(f'{study.read_text()}[run]\nhistory = "{name}"')
    second = run_here(study, store=tmp_path / "second", max_evals=1).history
    for column in ("value", "output_=p"):
        assert list(second[column][:6]) == list(first[column])


def test_json_has_the_errors_of_derived_parameters(tmp_path):
    more = 'twice = { expr = "2 * a" }'
    fit = run_here(written(tmp_path, "[twice - 1, twice - 3, b - 1, b - 2]", AB + more))
    said = json.loads(json.dumps(_as_json(fit), allow_nan=False))
    assert said["parameters"] == pytest.approx({"a": 1, "b": 1.5, "twice": 2})
    assert said["stderr"]["twice"] == pytest.approx(2 * said["stderr"]["a"])
    assert said["intervals"]["twice"] == pytest.approx(2 * np.array(said["intervals"]["a"]))
    assert list(said["correlation"]) == ["a", "b"]
