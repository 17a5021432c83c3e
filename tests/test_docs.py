import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from processes import REMU

import remu_dist as remu
from remu_dist.study import schema
from remu_dist.study.load import RUN_KEYS, load_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COOL = """#!/bin/sh
awk '{ print "minutes,celsius"
       for (t = 0; t < 60; t++) printf "%d,%.17g\\n", t, $2 + (90 - $2) * exp(-$1 * t) }' \\
    "$1" > simulated.csv
"""
EXAMPLES = [
    pytest.param(code, id=page.name)
    for page in PAGES
    for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_examples_run(code, tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed
    assert "nan" not in printed


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_guide_works_as_written(tmp_path):
    (tmp_path / "cool").write_text(COOL)
    (tmp_path / "cool").chmod(0o755)
    (tmp_path / "input.txt.j2").write_text("{{ rate }} {{ room }}\n")
    minutes = np.arange(0.0, 50, 5)
    measured = pd.DataFrame({"Minutes": minutes, "Celsius": 20 + 70 * np.exp(-0.07 * minutes)})
    measured.to_excel(tmp_path / "measured.xlsx", index=False)
    lines = "".join(blocks("calibrating.md", "sh")).splitlines()
    for _, *words in map(str.split, lines):
        subprocess.run([*REMU, *words], cwd=tmp_path, check=True)
        if words == ["init"]:
            (tmp_path / "study.toml").write_text(*blocks("calibrating.md", "toml"))
    assert remu.load(tmp_path / "runs/study").x == pytest.approx([0.07, 20], rel=1e-6)
    assert (tmp_path / "report.html").exists()
    assert list(tmp_path.glob("runs/study/work/best-*/simulated.csv"))


def test_the_other_study_fragments_load(tmp_path):
    ((simulation,), (parameter, *_), (run,)) = (
        blocks(page, "toml") for page in ("tables.md", "study-file.md", "clusters.md")
    )
    (tmp_path / "model").write_text("#!/bin/sh\necho energy = 1; echo energy = 2 > run.log\n")
    (tmp_path / "model").chmod(0o755)
    (tmp_path / "s.toml").write_text(f"{simulation}[parameters]\n{parameter}{run}")
    study = load_study(tmp_path / "s.toml", {})
    assert (list(study.simulation(np.ones(1))), study.settings.resources["CPU"]) == ([2], 8)


def test_the_reference_names_every_keyword_and_key():
    def named_in(*pages):
        text = "".join((ROOT / "docs" / page).read_text() for page in pages)
        return set(re.findall(r"`(\w+)`", text))

    sections = (schema.SimulationSection, schema.ParameterSection, schema.ObservationsSection)
    sections += (schema.OutputSection,)
    keys = {key for section in sections for key in section.model_fields}
    assert inspect.signature(remu.minimize).parameters.keys() - {"fun", "x0"} <= named_in(
        "python.md"
    )
    assert keys | RUN_KEYS <= named_in("study-file.md", "tables.md")


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)
