"""How stores-0.1.0 was written, by release 0.1.0 (commit f63c913).

NEVER run this with a later version: the stores are worth only what that release put in them.
A later release adds a folder of its own. Only worker names and the paths in errors are altered.
"""

import itertools
import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from released_calls import CALLS
from released_tools import FROZEN, REMU, command, json_lines, rows_of, thaw

import remu_dist as remu

STALL_AFTER = 33  # calls


def troubled(x, scratch):
    """It fails, crashes and is killed once each, and in the end hangs."""
    with (scratch / "calls").open("a") as calls:
        print(json.dumps(x.tolist()), file=calls)
    for count in itertools.count(1):
        try:
            (scratch / f"call-{count}").touch(exist_ok=False)
            break
        except FileExistsError:
            continue
    if count == 9:
        raise ArithmeticError("the mesh is tangled")
    if count == 13:
        os._exit(3)
    if count == 17:
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(600 if count > STALL_AFTER else 0.3)
    return CALLS["killed"][0](x)


def run_to_be_killed(folder):
    fun, call = CALLS["killed"]
    given = [([0.0, 2.0], fun([0.0, 2.0]))]
    call(troubled, args=(Path(folder),), history=given, workers=3, store=Path(folder, "store"))


def ended_by(number, words, folder, calls):
    """Send a signal once that many calls have begun."""
    with subprocess.Popen(words, cwd=Path(__file__).parent) as process:
        while len(json_lines(folder / "calls")) < calls:
            assert process.poll() is None
            time.sleep(0.1)
        time.sleep(2)
        process.send_signal(number)
    time.sleep(5)  # for its actors to go


def write(name, folder):
    store = folder / "store"
    if name == "killed":
        program = f"import write_stores; write_stores.run_to_be_killed({str(folder)!r})"
        ended_by(signal.SIGKILL, [sys.executable, "-c", program], folder, STALL_AFTER + 3)
    elif name in CALLS:
        (fun, call), count = CALLS[name], itertools.count(1)
        last = {"starts": 60, "paper": 30}.get(name)
        call(fun, store=store, callback=lambda _: next(count) == last)
    elif name == "campaign":
        (folder / "outage").touch()
        words = [*REMU, "bench", folder / "campaign.toml", "--store", store]
        ended_by(signal.SIGTERM, words, folder, 13)
    else:
        command("run", folder / "study.toml", "--store", store, "--max-evals", 8, check=True)


def dump(store, target):
    (file,) = store.glob("*.sqlite")
    with closing(sqlite3.connect(file)) as sql:
        lines = ["-- Written by release 0.1.0. Never write it again."]
        for pragma in ("application_id", "user_version"):
            lines.append(f"PRAGMA {pragma} = {sql.execute(f'PRAGMA {pragma}').fetchone()[0]};")
        text = "\n".join([*lines, *sql.iterdump(), ""])
    text = re.sub(rf"\b{re.escape(os.uname().nodename)}:(\d+)", r"node:\1", text)
    text = re.sub(r'File "/[^"]*/', 'File "', text)
    target.mkdir(parents=True)
    (target / f"{file.stem}.sql").write_text(text)
    for best in store.glob("work/best-*"):
        shutil.copytree(best, target / "work" / best.name)


def read_run(store):
    fit = remu.load(store)
    with closing(sqlite3.connect(store / "results.sqlite")) as sql:
        running = [np.frombuffer(x) for (x,) in sql.execute("SELECT x FROM running")]
    names = "x parameters fun residuals nfev status success stderr covariance correlation flags"
    return {
        **{name: getattr(fit, name) for name in names.split()},
        "intervals": fit.confidence_intervals(),
        "minima": [{"x": m.x, "fun": m.fun, "converged": m.converged} for m in fit.minima],
        "in_flight": running,
        "history": rows_of(fit),
    }


def read_campaign(store):
    """Its table appears only when it is finished, so finish a copy."""
    command("bench", store.parent / "campaign.toml", "--store", store, check=True)
    costs = pd.read_csv(store / "costs.csv").drop(columns="error")
    return {"to_do": json_lines(store.parent / "calls"), "costs": costs.to_dict("records")}


def as_text(found):
    """JSON, with a line to each row of a table."""

    def spelt(value):
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(spelt, value)) + "\n ]"
        return json.dumps(value, default=np.ndarray.tolist)

    return "{\n" + ",\n".join(f' "{key}": {spelt(each)}' for key, each in found.items()) + "\n}\n"


def main():
    git = ["git", "diff", "--quiet", "f63c913", "--", "."]
    if subprocess.run(git, cwd=Path(remu.__file__).parent).returncode:
        sys.exit("Only commit f63c913 may write these stores.")
    for name in [*CALLS, "observed", "unobserved", "campaign"]:
        if (FROZEN / name / "store").exists():
            continue
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            (FROZEN / name).mkdir(exist_ok=True)
            shutil.copytree(FROZEN / name, first, dirs_exist_ok=True)
            os.environ["RELEASED_SCRATCH"] = first
            write(name, Path(first))
            dump(Path(first, "store"), FROZEN / name / "store")
            os.environ["RELEASED_SCRATCH"] = second
            read = read_campaign if name == "campaign" else read_run
            (FROZEN / name / "read.json").write_text(as_text(read(thaw(name, Path(second)))))


if __name__ == "__main__":
    main()
