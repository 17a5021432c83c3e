"""Time and memory to read observations, and to match a simulated table of as many rows."""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from remu_dist.study.load import load_study

STUDY = """
simulation = {{ command = ["cp", "{simulated}", "out.csv"], output = "out.csv" }}
parameters = {{ k = {{ start = 1 }} }}
observations = {{ file = "{name}", key = "time", interpolate = true }}
"""


def write_workbook(frame, path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (frame.columns, *frame.itertuples(index=False)):
        sheet.append(list(row))
    book.save(path)


WRITERS = {
    "iso.csv": lambda frame, path: frame.to_csv(path, index=False),
    "german.csv": lambda frame, path: frame.to_csv(
        path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", encoding="utf-16"
    ),
    "rows.json": lambda frame, path: frame.to_json(path, orient="records", date_format="iso"),
    "sheet.xlsx": write_workbook,
}


def write(folder, rows, name):
    values = np.random.default_rng(0).lognormal(size=(rows, 2)).round(4)
    frame = pd.DataFrame(values, columns=["flow", "level"])
    frame.insert(0, "time", pd.date_range("2000-01-01", periods=rows, freq="10min"))
    WRITERS[name](frame, folder / name)
    (folder / "study.toml").write_text(STUDY.format(simulated=folder / "iso.csv", name=name))


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def read(folder, rows, name):
    memory, before = peak(), time.process_time()
    study = load_study(folder / "study.toml", {})
    reading, memory, before = time.process_time() - before, peak() - memory, time.process_time()
    assert np.abs(study.simulation(np.ones(1))).max() < 1e-12
    size, matching = (folder / name).stat().st_size / 2**20, time.process_time() - before
    print(
        f"{name}, {rows:,} rows, {size:.0f} MB: read in {reading:.1f} s and {memory:.0f} MB; "
        f"an evaluation's CSV in {matching:.1f} s",
        flush=True,
    )


if __name__ == "__main__":
    for rows in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            for name in WRITERS:
                for task in (write, read):  # each in a process of its own, for a true peak
                    with ProcessPoolExecutor(1, get_context("spawn")) as process:
                        process.submit(task, Path(folder), rows, name).result()
