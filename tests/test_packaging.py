"""Installed copies, used from outside the checkout. They borrow this Python's dependencies."""

import json
import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest
from problems import PINENE

import remu_dist as remu

ROOT = Path(__file__).parents[1]
ALONE = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]


def run(*words, cwd=None):
    return subprocess.check_output(list(map(str, words)), cwd=cwd, text=True)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they stand, committed or not."""
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "remu_dist", folder / "remu_dist")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in ("init --quiet", "add .", "commit --no-gpg-sign --message Copy"):
        run(*git, *words.split(), cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", *ALONE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


def test_the_wheel_is_typed_and_licensed_and_holds_nothing_else(wheel):
    names, notes = zipfile.ZipFile(wheel).namelist(), f"remu_dist-{remu.__version__}.dist-info"
    assert {"remu_dist/py.typed", f"{notes}/licenses/LICENSE"} <= set(names)
    assert {name.partition("/")[0] for name in names} == {"remu_dist", notes}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_a_study_and_reports_it(origin, wheel, source, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/remu"
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    what = wheel if origin == "wheel" else f"git+{source.as_uri()}"
    run(python, "-m", "pip", "install", *ALONE, "--ignore-installed", what)
    work = shutil.copytree(PINENE, tmp_path / "work", ignore=shutil.ignore_patterns("runs"))

    home = run(python, "-c", "import remu_dist; print(remu_dist.__file__)", cwd=work)
    assert Path(home.strip()).is_relative_to(packages)
    assert run(command, "--version") == f"remu-dist {remu.__version__}\n"
    answer = json.loads(run(command, "run", "study.toml", "--workers", 1, "--json", cwd=work))
    assert (answer["success"], answer["fun"]) == (True, pytest.approx(19.87217))
    run(command, "report", "runs/study", "--out", "report.html", cwd=work)
    assert "Simulated against observed" in (work / "report.html").read_text()
    run(command, "init", "new", cwd=work)
    assert "Misfit at the start" in run(command, "check", "new/study.toml", cwd=work)


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "remu_dist", "--help"]
    answer = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in answer.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"matplotlib", "pandas", "pydantic", "ray", "scipy"}
