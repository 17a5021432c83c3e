"""What the tests of the released interface share. It uses no private name of the package."""

import io
import json
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import remu_dist as remu

FROZEN = Path(__file__).with_name("stores-0.1.0")
REMU = [sys.executable, "-m", "remu_dist"]


def command(*words, **options):
    """`remu` in a process of its own."""
    return subprocess.run([*REMU, *map(str, words)], capture_output=True, text=True, **options)


def command_here(*words):
    """The same in this process, to save the imports. Only for what needs no Ray."""
    words, out, err, code = ["remu", *map(str, words)], io.StringIO(), io.StringIO(), 0
    with patch.object(sys, "argv", words), redirect_stdout(out), redirect_stderr(err):
        try:
            runpy.run_module("remu_dist", run_name="__main__")
        except SystemExit as ending:
            code = ending.code or 0
    return subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue())


def thaw(name, folder):
    """Copy a frozen store's files into `folder`. Gives the store, `folder/store`."""
    shutil.copytree(FROZEN / name, folder, dirs_exist_ok=True)
    (dump,) = (folder / "store").glob("*.sql")
    with closing(sqlite3.connect(dump.with_suffix(".sqlite"))) as connection:
        connection.executescript(dump.read_text())
    dump.unlink()
    return dump.parent


def as_released(name):
    """What the release itself read from that store."""
    return json.loads((FROZEN / name / "read.json").read_text())


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def rows_of(result):
    """The history as plain values, with None for what is missing."""
    table = result.history.astype(object)
    return [
        {
            key: value.tolist() if isinstance(value, np.ndarray) else value
            for key, value in row.items()
        }
        for row in table.where(table.notna(), None).to_dict("records")
    ]


def points_in(rows):
    return [tuple(row[key] for key in row if key.startswith("param_")) for row in rows]


def assert_begins_with(rows, released, but=()):
    """Later versions may add columns. `value` alone is worked out, and so may be rounded."""
    assert len(rows) >= len(released)
    for row, old in zip(rows, released, strict=False):
        for key in old.keys() - set(but):
            is_derived = key == "value" and old[key] is not None
            wanted = pytest.approx(old[key], rel=1e-12) if is_derived else old[key]
            assert row[key] == wanted, (old["id"], key)


def assert_continued(name, store, calls, but=()):
    """The old rows stand, and each of `calls` is a new row at a new point."""
    old, result = as_released(name), remu.load(store)
    rows = rows_of(result)
    assert_begins_with(rows, old["history"], but)
    calls = [tuple(x) for x in calls]
    assert calls
    assert not set(calls) & set(points_in(old["history"]))
    assert sorted(calls) == sorted(points_in(rows[len(old["history"]) :]))
    assert result.nfev == old["nfev"] + len(calls)
    assert result.history["id"].is_unique
