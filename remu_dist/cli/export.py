"""`remu export`."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from remu_dist.api.load import load
from remu_dist.cli.files import replacing
from remu_dist.errors import mistake
from remu_dist.result.result import Result
from remu_dist.text import not_a_formula


def export_history(folder: Path, out: Path) -> None:
    write = {".csv": _write_csv, ".jsonl": _write_json_lines}.get(out.suffix.lower())
    if write is None:
        raise mistake("--out", str(out), "a file name that ends in .csv or .jsonl")
    result = load(folder)
    with replacing(out) as file:
        write(result, file)
    print(f"Wrote {len(result.history)} evaluations to {out}")


def _records(result: Result) -> Iterator[dict[str, Any]]:
    """Plain Python values, which both formats write with every digit. Missing ones are None."""
    history = result.history
    for row in history.itertuples(index=False, name=None):
        yield dict(zip(history.columns, map(_plain, row), strict=True))


def _plain(value: Any) -> Any:
    if value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    return value.tolist() if hasattr(value, "tolist") else value


def _write_json_lines(result: Result, file: TextIO) -> None:
    file.writelines(json.dumps(record) + "\n" for record in _records(result))


def _write_csv(result: Result, file: TextIO) -> None:
    count = 0 if result.residuals is None else len(result.residuals)
    header = [column for column in result.history.columns if column != "residuals"]
    writer = csv.writer(file)
    writer.writerow([*header, *(f"residual_{index}" for index in range(count))])
    for record in _records(result):
        residuals = record.pop("residuals", None) or [None] * count
        writer.writerow([*map(not_a_formula, record.values()), *residuals])
