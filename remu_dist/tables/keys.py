"""The column that says which row is which: numbers, dates or names."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import KeyKind
from remu_dist.tables.dates import EPOCH, compact_dates, looks_like_a_date, moments_of
from remu_dist.tables.numbers import is_number, number_in, numbers_of, plain_numbers
from remu_dist.tables.table import Table, TableError, folded, tidy

SUMMARIES = {"total", "totals", "sum", "mean", "average"}


@dataclass(frozen=True, eq=False)
class Keys:
    kind: KeyKind
    values: NDArray[Any]  # dates are seconds since 1970
    zones: frozenset[float | None] = frozenset()

    def shown(self, row: int) -> str:
        value = self.values[row]
        if self.kind == "dates":
            return str(EPOCH + timedelta(seconds=float(value))).removesuffix(" 00:00:00")
        return f"{value:.12g}" if self.kind == "numbers" else str(value)


def keys_of(table: Table, name: str, like: Keys | None = None) -> Keys:
    """Of whatever kind they are; or, to be matched with others, of the kind that those are."""
    cells, wanted = table.column(name), like and like.kind
    if wanted == "names":
        return _names(table, name)
    if wanted != "numbers" and (moments := moments_of(table, name)):
        return Keys("dates", *moments)
    numbers = plain_numbers(table, cells)
    if numbers is None and not wanted and not all(map(is_number, cells)):
        return _names(table, name)
    if wanted == "dates" and (numbers is None or compact_dates(numbers) is None):
        raise _no_date(table, name, are_numbers=numbers is not None)
    if numbers is None and wanted == "numbers" and moments_of(table, name):
        raise table.error(name, 0, f", but the observed keys are numbers. {_serial_hint('their')}")
    numbers = numbers_of(table, name) if numbers is None else numbers
    if len(gaps := np.flatnonzero(~np.isfinite(numbers))):
        raise table.error(name, int(gaps[0]), "; expected a key in every row")
    if wanted != "numbers" and (seconds := compact_dates(numbers)) is not None:
        return Keys("dates", seconds, frozenset([None]))
    return Keys("numbers", numbers)


def _no_date(table: Table, name: str, are_numbers: bool) -> TableError:
    hint = (
        _serial_hint("this file's") if are_numbers else table.dialect.settle("dates", "its format")
    )
    rows = (row for row, cell in enumerate(table.column(name)) if not looks_like_a_date(cell))
    return table.error(name, next(rows, 0), f"; expected a date, as observed. {hint}")


def _serial_hint(whose: str) -> str:
    return f'If they count a spreadsheet\'s days, set dates = "serial" among {whose} keys'


def _names(table: Table, name: str) -> Keys:
    """Numbers among them are respelt, so that 5 finds 5.0."""
    names = []
    for row, cell in enumerate(table.column(name)):
        if not tidy(cell) and table.dialect.by_hand:
            raise table.error(name, row, "; expected a key in every row")
        number = None if tidy(cell)[:1].isalpha() else number_in(table, name, row)
        names.append(tidy(cell) if number is None else f"{number + 0.0:.12g}")
    if table.dialect.by_hand:
        _refuse_strays(table, name)
    return Keys("names", np.array(names, object))


def _refuse_strays(table: Table, name: str) -> None:
    *others, last = table.column(name)
    is_ordered = bool(others) and (is_number(others[0]) or looks_like_a_date(others[0]))
    if is_ordered and folded(last).rstrip(":") in SUMMARIES:
        raise table.error(name, len(others), ", a summary row; expected only measurements")
    if table.commented_row is not None and table.dialect.comment is None:
        raise TableError(
            f"{table.source}, line {table.commented_row}: this may be a comment, or a row whose "
            "name begins with a comment mark. " + table.dialect.settle("comment", "that mark", '""')
        )
