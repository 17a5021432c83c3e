"""A table as its file has it: named columns of cells, not yet taken for numbers or dates."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

LONGEST_QUOTE = 60  # characters


class TableError(ValueError):
    """Says which file, which line and what text, and which key would settle any doubt."""


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file. The rest is found out, or asked for."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    comment: str | None = None
    header: int | None = None
    names: Sequence[str] | None = None
    sheet: str | None = None
    pattern: str | None = None
    match: str | None = None
    missing: Sequence[str | float] = ()
    section: str = field(default="", repr=False)  # where in the study file these keys go
    by_hand: bool = field(default=True, repr=False)  # a program does not group its thousands

    def settle(self, key: str, *choices: str) -> str:
        return f"Set {self.section}{key} to {' or '.join(choices)}"


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    dialect: Dialect
    names: list[str]
    cells: list[list[Any]]  # by column: text, or what a workbook or JSON has typed
    lines: Sequence[int]  # of each row
    unit: str = "line"
    separator: str | None = None
    commented_row: int | None = None  # the first comment line that would pass for a row

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> int | None:
        """Letter case counts only where it tells two columns apart, as with t and T."""
        found = [at for at, own in enumerate(self.names) if own == name] or [
            at for at, own in enumerate(self._folded_names) if own == folded(name)
        ]
        if len(found) > 1:
            raise TableError(f"{self.source}: found the column {name!r} twice; expected it once")
        return found[0] if found else None

    def column(self, name: str, hint: str = "") -> list[Any]:
        if (at := self.find(name)) is None:
            found = f"found the columns {self.names}"
            raise TableError(f"{self.source}: {found}; expected {name!r}{hint}")
        return self.cells[at]

    def place(self, row: int) -> str:
        return f"{self.source}, {self.unit} {self.lines[row]}"

    def error(self, name: str, row: int, rest: str) -> TableError:
        cell = self.column(name)[row]
        found = "nothing" if cell is None or cell == "" else repr(str(cell)[:LONGEST_QUOTE])
        return TableError(f"{self.place(row)}, column {name}: found {found}{rest}")

    @cached_property
    def _folded_names(self) -> list[str]:
        return list(map(folded, self.names))


def tidy(name: object) -> str:
    """Without stray spaces, and with accents in one form."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    text = "" if name is None else str(name).replace("\0", "").replace("\ufeff", "")
    return " ".join(unicodedata.normalize("NFC", text).split())


def folded(name: object) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold()
