"""The commands and study keys of release 0.1.0, as far as they need no Ray."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import openpyxl
import pytest
from released_tools import command_here

import remu_dist as remu

# The "simulation" prints a template. At k = 2 it gives y = 2, 4, 6 for t = 1, 2, 3.
STUDY = """
[simulation]
command = ["cat", "input.txt"]
templates = { "input.txt" = "input.j2" }

[parameters]
k = { start = 2 }
"""
TEMPLATE = "t,y\n1,{{ k }}\n2,{{ 2 * k }}\n3,{{ 3 * k }}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # which also undoes what a study adds to the path
    Path("input.j2").write_text(TEMPLATE)


def checked(study):
    Path("study.toml").write_text(study)
    return command_here("check", "study.toml")


def assert_misfit(study, value):
    ended = checked(study)
    assert ended.returncode == 0, ended.stderr
    numbers = [float(each) for each in re.findall(r"\d+\.\d+", ended.stdout)]
    assert pytest.approx(value, rel=1e-5) in numbers, ended.stdout


def test_the_installed_script_tells_its_version():
    script = Path(sysconfig.get_path("scripts"), "remu")
    assert remu.__version__ in subprocess.check_output([script, "--version"], text=True).split()


@pytest.mark.parametrize(
    ("words", "file"), [([], "study.toml"), (["a.toml"], "a.toml"), (["new"], "new/study.toml")]
)
def test_init_writes_a_study_that_works_and_overwrites_nothing(words, file):
    assert command_here("init", *words).returncode == 0
    assert command_here("check", file).returncode == 0
    Path(file).write_text("mine")
    assert command_here("init", *words).returncode == 2
    assert Path(file).read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("--help", 0),
        ("no-such-command", 2),
        ("run study.toml --no-such-flag", 2),
        ("run study.toml --workers 0", 2),
        ("run absent.toml", 2),
        ("check absent.toml", 2),
        ("bench absent.toml", 2),
        ("export absent --out rows.unknown", 2),
        ("status absent", 1),
        ("export absent --out rows.csv", 1),
        ("report absent --out page.html", 1),
    ],
)
def test_exit_codes(words, code):
    Path("study.toml").write_text(STUDY)
    ended = command_here(*words.split())
    assert ended.returncode == code
    assert ended.stderr if code else ended.stdout


def test_check_fails_with_the_simulation_and_refuses_a_misspelt_key():
    assert checked(STUDY.replace('"cat", "input.txt"', '"false"')).returncode == 1
    slow = STUDY.replace('["cat", "input.txt"]', '["sleep", "30"]\ntimeout = 0.2')
    assert checked(slow).returncode == 1
    misspelt = checked(STUDY + "[run]\nmax_eval = 5")
    assert misspelt.returncode == 2
    assert re.search(r"(?i)did you mean\W+max_evals", misspelt.stderr)
    assert not Path("runs").exists()


# Each table's residuals are 0.5 and 1.25, times the factor that follows it.
@pytest.mark.parametrize(
    ("keys", "table", "factor"),
    [
        ('key = "t"', "t,y\n3,4.75\n1,1.5", 1),
        ('columns = ["y"]', "y,z\n1.5,9\n2.75,9\n6,9", 1),
        ('key = "s"\nsimulated_key = "t"\ncolumns = { v = "y" }', "s,v\n1,1.5\n2,2.75", 1),
        ('key = "t"\nsigma = 0.5', "t,y\n1,1.5\n2,2.75", 2),
        ('key = "t"\nsigma = "e"', "t,y,e\n1,1.5,0.5\n2,2.75,0.5", 2),
        ('key = "t"\nsigma = { y = 0.2 }', "t,y\n1,1.5\n2,2.75", 5),
        ('key = "t"\ninterpolate = true', "t,y\n1.5,2.5\n2,2.75", 1),
        ('key = "t"\nskip_before = 2', "t,y\n1,70\n2,3.5\n3,4.75", 1),
        ('key = "t"\nmissing = [-9999, "n.d."]', "t,y\n1,1.5\n2,2.75\n3,-9999\n4,n.d.", 1),
        ('key = "t"\nencoding = "cp1251"\ncolumns = { "ж" = "y" }', "t,ж\n1,1.5\n2,2.75", 1),
        ('key = "t"\nseparator = "~"\ndecimal = ","', "t~y\n1~1,500\n2~2,750", 1),
        ('key = "t"\ncomment = "@"', "t,y\n1,1.5\n@3,9\n2,2.75", 1),
        ('key = "t"\nheader = 3', "t,y\n3,9\nt,y\n1,1.5\n2,2.75", 1),
        ('key = "t"\nnames = ["t", "y"]', "1,1.5\n2,2.75", 1),
        ("key = 't'\npattern = '(?P<t>\\d)>(?P<y>\\S+)'\nmatch = 'all'", "at 1>1.5 then 2>2.75", 1),
    ],
)
def test_observation_keys(keys, table, factor):
    Path("seen.txt").write_text(table + "\n", encoding="cp1251")
    assert_misfit(f'{STUDY}[observations]\nfile = "seen.txt"\n{keys}', 1.8125 * factor**2)


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        ("day-first", "01/02/2024 02/02/2024 03/02/2024"),
        ("month-first", "02/01/2024 02/02/2024 02/03/2024"),
        ("year-first", "24/02/01 24/02/02 24/02/03"),
        ("serial", "45323 45324 45325"),
        ("%Yd%j", "2024d032 2024d033 2024d034"),
    ],
)
def test_dates(dates, days):
    Path("input.j2").write_text(re.sub(r"\n(\d)", r"\n2024-02-0\1", TEMPLATE))
    Path("seen.csv").write_text("t,y\n{},70\n{},3.5\n{},4.75\n".format(*days.split()))
    keys = f'file = "seen.csv"\nkey = "t"\ndates = "{dates}"\nskip_before = 2024-02-02'
    assert_misfit(f"{STUDY}[observations]\n{keys}", 1.8125)


def test_several_observations_from_a_package_and_a_workbook():
    Path("released_data").mkdir()
    Path("released_data/__init__.py").touch()
    Path("released_data/seen.csv").write_text("t,y\n1,1.5\n")
    Path("other.csv").write_text("t,y\n2,10\n")
    book = openpyxl.Workbook()
    for name, value in (("draft", 0), ("final", 8.75)):
        sheet = book.create_sheet(name)
        sheet.append(["t", "y"])
        sheet.append([2, value])
    book.save("seen.xlsx")
    words = '["sh", "-c", "cat input.txt; cp other.csv b.csv"]'
    study = STUDY.replace('["cat", "input.txt"]', f'{words}\nfiles = ["other.csv"]')
    observations = """
        [[observations]]
        package = "released_data"
        file = "seen.csv"
        key = "t"
        [[observations]]
        file = "seen.xlsx"
        sheet = "final"
        key = "t"
        output = "b.csv"
    """
    assert_misfit(study + observations, 1.8125)


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("{ pattern = 'e=(\\S+)', match = 'first', decimal = ',' }", 2.125),
        ("{ file = 'log', pattern = 'e=(\\S+)', match = 'last', decimal = ',' }", 7.375),
    ],
)
def test_an_output_without_observations(output, value):
    simulation = 'command = ["sh", "-c", "echo e={{ k|int }},125 e=7,375 | tee log"]'
    assert_misfit(
        f"simulation.{simulation}\nsimulation.output = {output}\nparameters.k.start = 2", value
    )


@pytest.mark.parametrize("name", ["released_model.py:columns", "released_model:Rows"])
def test_a_function_or_a_class(name):
    Path("released_model.py").write_text(
        "def columns(p): return {'t': [1, 2], 'y': [p['k'], 2 * p['k']]}\n"
        "class Rows:\n"
        "    def __call__(self, p): return [{'t': t, 'y': t * p['k']} for t in (1, 2)]\n"
    )
    Path("seen.csv").write_text("t,y\n1,1.5\n2,2.75\n")
    study = f'simulation.function = "{name}"\nparameters.k.start = 2\n'
    try:
        assert_misfit(study + 'observations = { file = "seen.csv", key = "t" }', 1.8125)
    finally:
        sys.modules.pop("released_model", None)
