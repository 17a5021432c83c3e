"""Where each of a study's [outputs] is found, and how a column comes down to one number."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from remu_dist.errors import InputError, mistake
from remu_dist.records import Array
from remu_dist.study import matching
from remu_dist.study.outputs import Output
from remu_dist.study.schema import OutputSection
from remu_dist.tables.keys import Keys, keys_of
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.read import every_number
from remu_dist.tables.structured import table_of
from remu_dist.tables.table import Dialect, Table, TableError

SUMMARIES: dict[str, Callable[[Array], Any]] = {
    "max": np.max,
    "min": np.min,
    "mean": np.mean,
    "sum": np.sum,
}


@dataclass(frozen=True, eq=False)
class Gauge:
    name: str
    output: Output
    pattern: str | None  # its own, which may have just one group and no name for it
    column: str | None  # None: its own name
    take: str | None
    key: str | None
    at: Keys | None
    interpolate: bool

    @property
    def is_bare(self) -> bool:
        """Whether it is a number that needs no looking for."""
        return (self.column, self.take, self.key) == (None, None, None)

    @property
    def wanted(self) -> list[str]:
        return [self.column or self.name, *([self.key] if self.key else [])]

    def in_structure(self, found: object, source: str) -> float:
        """Of what a function has returned, or of JSON. Numbers may stand there beside columns."""
        if isinstance(found, Mapping) and all(name in found for name in self.wanted):
            found = {name: _plain(found[name]) for name in self.wanted}
        return self.in_table(table_of(found, source, self.output.dialect))

    def in_table(self, table: Table) -> float:
        section, column = f"outputs.{self.name}.", self.column or self.name
        if self.column is None and self.pattern and len(table.names) == 1:
            column = table.names[0]
        table.column(column, f". If it has another name there, set {section}column")
        if self.key is not None and self.at is not None:
            match = matching.by_key(table, self.key, self.at, self.interpolate, section)
            return float(match.values(column, np.zeros(1, np.intp))[0])
        if self.take in SUMMARIES:
            return float(SUMMARIES[self.take](every_number(table, column)))
        if self.take is None and len(table) > 1:
            raise TableError(
                f"{table.source}: found {len(table)} values of {self.name}; expected one. "
                f"Set {section}take to {', '.join(SUMMARIES)}, first or last"
            )
        row = len(table) - 1 if self.take == "last" else 0
        if np.isnan(value := numbers_of(table, column, [row])[0]):
            raise table.error(column, row, "; expected a finite number")
        return float(value)

    def __str__(self) -> str:
        what = self.column or (f"the pattern '{self.pattern}'" if self.pattern else self.name)
        if self.at is not None:
            what += f" at {self.key} = {self.at.shown(0)}"
        where = self.output.file or "the simulation's output"
        return f"{self.take} of {what}, in {where}" if self.take else f"{what}, in {where}"


def gauge_of(name: str, given: OutputSection, output: Output) -> Gauge:
    section, at = f"outputs.{name}", None
    if (given.key is None) != (given.at is None) or (given.interpolate and given.key is None):
        raise InputError(f'{section}: to choose a row, give both, as in key = "year", at = 2040')
    if given.at is not None:
        if given.take is not None:
            raise InputError(f"{section}: found both take and at; expected one of them")
        try:
            at = keys_of(table_of({"at": [given.at]}, section, Dialect(by_hand=False)), "at")
        except TableError:
            allowed = "a number, a name, or a date like 2013-01-01"
            raise mistake(f"{section}.at", given.at, allowed) from None
        if at.kind == "names" and given.interpolate:
            raise mistake(f"{section}.at", given.at, "a number or a date, to interpolate")
    choice = given.column, given.take, given.key, at, given.interpolate
    return Gauge(name, output, given.pattern, *choice)


def _plain(cells: Any) -> Any:
    return cells.tolist() if getattr(cells, "ndim", None) == 0 else cells
