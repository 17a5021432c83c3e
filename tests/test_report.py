"""The page that `remu report` writes."""

import base64
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.axes import Axes
from problems import wells
from typer.testing import CliRunner

import remu_dist as remu
from remu_dist.cli.app import app
from remu_dist.report.search import Attempt, Clock, lanes_of
from remu_dist.runtime.display import Display
from remu_dist.runtime.launch import launch
from remu_dist.runtime.settings import Settings
from remu_dist.runtime.watcher import Watcher
from remu_dist.study.load import load_study

HOSTILE = "<script>$\\alert(1)$</script>"


class Page(HTMLParser):
    def __init__(self, store):
        super().__init__()
        self.tags, self.text, self.pictures, self.links = set(), "", {}, []
        answer = CliRunner().invoke(app, ["report", str(store), "--out", f"{store}/page.html"])
        assert answer.exit_code == 0, answer.exception
        self.feed((store / "page.html").read_text())

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.tags.add(tag)
        self.links += [named[key] for key in ("src", "href") if key in named]
        if tag == "img":
            drawing = ElementTree.fromstring(base64.b64decode(named["src"].partition(",")[2]))
            self.pictures[named["alt"]] = " ".join(" ".join(drawing.itertext()).split())

    def handle_data(self, data):
        self.text += data + " "

    def picture(self, words):
        (found,) = (text for alt, text in self.pictures.items() if words in alt)
        return found


@pytest.mark.parametrize("keys", ["'2024-01-%02d' % (t + 1)", "f'site {t}'", "t / 2"])
def test_a_study_with_hostile_names_and_failures(keys, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    rows = "".join(f"{eval(keys)},{2 * t + 0.1 * (-1) ** t}\n" for t in range(8))
    (tmp_path / "observed.csv").write_text(f"when,{HOSTILE}\n{rows}")
    (tmp_path / "model.py").write_text(
        "calls = []\ndef f(p):\n    calls.append(0)\n    a, b = p.values()\n"
        f"    if len(calls) in (4, 6): raise ValueError({HOSTILE!r} + f' at {{a}}')\n"
        f"    return [{{'when': {keys}, {HOSTILE!r}: a * t + b}} for t in range(8)]"
    )
    (tmp_path / "s.toml").write_text(
        '[simulation]\nfunction = "model.py:f"\n'
        "[parameters]\n'<img onerror=x>' = { start = 1 }\nb = { start = 1 }\n"
        '[observations]\nfile = "observed.csv"\nkey = "when"\nsigma = 0.1'
    )
    study, store = load_study(tmp_path / "s.toml", {}), tmp_path / "runs/s"
    launch(study.definition, study.simulation, Settings(store=store), Watcher(Display(), None, 0))

    page, (low, high) = Page(store), remu.load(store).confidence_intervals()[0]
    assert "script" not in page.tags
    assert all(link.startswith("data:") for link in page.links)
    for part in ("<img onerror=x>", f"{low:.5g} to {high:.5g}", "2 failed", f"Error: {HOSTILE} at"):
        assert part in page.text
    assert len(page.pictures) == 4
    assert HOSTILE in page.picture("Simulated and observed")
    assert re.search(r"step \(\d+\).*failed \(2\)", page.picture("timeline"))
    assert "(0, 0, 1), roughness" in page.picture("weights")
    assert "seconds" in page.picture("by time")


def test_a_run_in_progress_from_its_first_moment(tmp_path):
    pages = []

    def residuals(x):
        if remu.load(tmp_path).nfev in (0, 1, 5):
            pages.append(Page(tmp_path))
        return np.append(x - 2, x[0] * x[1])

    remu.least_squares(residuals, [1, 1], store=tmp_path, max_evals=6)
    assert [len(page.pictures) for page in pages] == [1, 3, 4]
    assert all("running (1)" in page.picture("timeline") for page in pages)
    assert "No evaluation has succeeded" in pages[0].text
    assert "Intervals appear once" in pages[2].text


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda x: 1 / 0, {}, "ZeroDivisionError"),
        (lambda x: 0, {"preset": "paper"}, "converged"),
        (wells, {"starts": 3, "bounds": [(0, 1)], "max_evals": 300}, "minimum, of 3"),
    ],
)
def test_other_runs(function, options, words, tmp_path):
    remu.minimize(function, [0.5, 0.2], store=tmp_path, **options)
    assert words in Page(tmp_path).text


def test_the_store_is_never_the_output(tmp_path):
    answer = CliRunner().invoke(app, ["report", str(tmp_path), "--out", "results.sqlite"])
    assert (answer.exit_code, "ends in .html" in answer.stderr) == (2, True)


def test_the_wait_between_jobs_is_shortened_and_their_workers_share_lanes():
    spans = [(100, 110, "a"), (100, 110, "b"), (9000, 9010, "c")]
    attempts = [Attempt(*span, "step") for span in spans]
    assert list(Clock(attempts)(np.array([100, 110, 9000, 9010]))) == [0, 10, 60, 70]
    assert lanes_of(attempts) == {"a": 0, "b": 1, "c": 0}


def test_limits_constraints_and_derived_parameters(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "limited.py").write_text(
        "def f(p):\n    return [p['a'] - 3, p['b'] - 1, p['a'] - 3.2], [p['a'] * p['b']]"
    )
    (tmp_path / "s.toml").write_text(
        '[simulation]\nfunction = "limited.py:f"\n'
        f"[parameters]\na.start = 3\nb.start = 3.5\n'{HOSTILE} d'.expr = 'a + b'\n"
        f"[outputs]\n'{HOSTILE} o'.upper = 1\n[constraints]\n'{HOSTILE} c' = 'a <= b + 1.5'"
    )
    study, store = load_study(tmp_path / "s.toml", {}), tmp_path / "runs/s"
    launch(study.definition, study.simulation, Settings(store=store), Watcher(Display(), None, 0))
    lines, step = [], Axes.step
    monkeypatch.setattr(Axes, "step", lambda *a, **k: lines.append(a[2]) or step(*a, **k))

    page, fit = Page(store), remu.load(store)
    text = " ".join(page.text.split())
    assert "script" not in page.tags
    for row in ("d 2.5", "o 1 -inf 1 active", "c 1.5 -inf 1.5 active"):
        assert f"{HOSTILE} {row}" in text
    assert "best feasible so far" in page.picture("best value")
    assert "infeasible" in page.picture("passes a limit")
    assert np.isnan(lines[0][0])
    assert fit.history.value.min() < np.nanmin(lines[0]) == pytest.approx(fit.fun, rel=1e-5)
