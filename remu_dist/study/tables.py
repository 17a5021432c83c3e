"""The one reader of tables and numbers, for observations and for a simulation's output."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any


class TableError(ValueError):
    """Says which file, which line and what text."""


@dataclass(frozen=True)
class Table:
    source: str
    columns: dict[str, list[str]]
    places: list[str]  # of each row, for messages

    @classmethod
    def from_csv(cls, text: str, source: str) -> Table:
        reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise TableError(f"{source}, line {reader.line_num}: {error}") from None
        lines = [(number, cells) for number, cells in lines if any(cells)]
        if len(lines) < 2:
            raise TableError(f"{source}: found no data; expected a header and rows")
        (_, header), *rows = lines
        if repeated := [name for name in header if name and header.count(name) > 1]:
            raise TableError(f"{source}: found the column {repeated[0]!r} twice; expected it once")
        for number, cells in rows:
            if len(cells) != len(header):
                raise TableError(
                    f"{source}, line {number}: found {len(cells)} values; expected {len(header)}"
                )
        columns = {name: [cells[at] for _, cells in rows] for at, name in enumerate(header) if name}
        return cls(source, columns, [f"line {number}" for number, _ in rows])

    @classmethod
    def from_returned(cls, returned: Any) -> Table:
        """From a DataFrame, a dict of columns or a list of row dicts."""
        import pandas as pd  # only function studies need it on the workers

        source = "the returned table"
        try:
            frame = pd.DataFrame(returned)
        except (TypeError, ValueError) as error:
            raise TableError(
                f"{source}: {error}; expected a DataFrame or a dict of columns"
            ) from None
        if frame.index.name is not None and frame.index.name not in frame.columns:
            frame = frame.reset_index()
        columns = {str(name): [_as_text(cell) for cell in cells] for name, cells in frame.items()}
        return cls(source, columns, [f"row {number + 1}" for number in range(len(frame))])

    def column(self, name: str) -> list[str]:
        if name not in self.columns:
            raise TableError(
                f"{self.source}: found the columns {list(self.columns)}; expected {name!r}"
            )
        return self.columns[name]

    def number(self, name: str, row: int) -> float:
        return _number(self.column(name)[row], f"{self.source}, {self.places[row]}, column {name}")


def read_text(path: Path, source: str) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        raise TableError(f"{source}: no such file") from None
    except OSError as error:
        raise TableError(f"{source}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise TableError(f"{source}: found text that is not UTF-8; expected UTF-8") from None


def numbers_in(text: str, source: str) -> list[float]:
    """A file of nothing but numbers, parted by commas or white space."""
    numbers = [
        _number(word, f"{source}, line {number}")
        for number, line in enumerate(text.splitlines(), 1)
        for word in line.replace(",", " ").split()
    ]
    if not numbers:
        raise TableError(f"{source}: found nothing; expected one or more numbers")
    return numbers


def parse_number(text: str) -> float | None:
    """Also reads Fortran's 1.0D-03."""
    try:
        return None if "_" in text else float(re.sub("[dD]", "e", text))
    except ValueError:
        return None


def _number(text: str, place: str) -> float:
    number = parse_number(text)
    if number is None or not abs(number) < float("inf"):
        raise TableError(f"{place}: found {text[:60]!r}; expected a finite number")
    return number


def _as_text(cell: object) -> str:
    """Dates are written as a CSV file has them, without a time of midnight."""
    return str(cell).removesuffix(" 00:00:00")
