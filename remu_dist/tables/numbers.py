"""From cells to numbers: decimal commas, grouped thousands, Fortran's exponents and gaps."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from remu_dist.records import Array
from remu_dist.tables.table import Table, folded

GAPS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", "—"})
AS_NAN = {spelling: "nan" for gap in GAPS for spelling in (gap, gap.upper())}
ENOUGH_EVIDENCE = 1000  # cells of a column
EXPONENT = r"(?:[eEdD](?P<exponent>[+-]?\d+)|(?P<long_exponent>[+-]\d{3}))?"
SPELLINGS = {  # by decimal mark
    mark: re.compile(
        rf"(?P<whole>[+-]?(?:[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|\d*))"
        rf"(?:\{mark}(?P<fraction>\d*))?{EXPONENT}"
    )
    for mark, grouping in ((".", ","), (",", "."))
}
SEPARATORS = str.maketrans("", "", ",. '’")
_evidence_of = WeakKeyDictionary[Table, tuple[set[str], set[str]]]()


def spelt_with(mark: str, text: str) -> float | None:
    """The number that `text` spells if that is the decimal mark."""
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if not (parts := SPELLINGS[mark].fullmatch(plain)):
        return None
    whole, fraction, exponent, long_exponent = parts.groups()
    if not (whole.lstrip("+-") or fraction) or (long_exponent and not fraction):
        return None
    return float(f"{whole.translate(SEPARATORS)}.{fraction or 0}e{exponent or long_exponent or 0}")


def readings(cell: Any) -> tuple[float | None, float | None]:
    """With a decimal point, and with a decimal comma."""
    if isinstance(cell, str):
        return spelt_with(".", cell), spelt_with(",", cell)
    if isinstance(cell, bool) or not isinstance(cell, Real):
        return None, None
    number = float(str(cell))  # an integer too large for a float becomes infinite
    return number, number


def is_number(cell: Any) -> bool:
    return readings(cell) != (None, None)


def is_gap(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in GAPS)


def numbers_of(
    table: Table, name: str, rows: Sequence[int] | None = None, finite: bool = True
) -> Array:
    """NaN for a gap. Only those `rows` need make sense."""
    cells, missing = table.column(name), table.dialect.missing
    if rows is not None:
        cells = [cells[row] for row in rows]
    values = plain_numbers(table, cells)
    if values is None or (finite and np.isinf(values).any()):
        values = np.fromiter(_read(table, name, range(len(table)) if rows is None else rows), float)
    values[np.isin(values, [each for each in missing if not isinstance(each, str)])] = np.nan
    return values


def plain_numbers(table: Table, cells: list[Any]) -> Array | None:
    """Nearly every file is spelt one plain way, and is read some ten times as fast."""
    kinds = set(map(type, cells))
    with suppress(ValueError, OverflowError):
        if kinds <= {float, int, type(None)}:
            return np.array(cells, float)
        if kinds == {str} and not any(isinstance(each, str) for each in table.dialect.missing):
            text = "\0".join(cells)
            mark = "," if "," in text else "." if "." in text else None
            if "_" in text or (mark == "," and "." in text):
                return None
            if mark is None or mark == _decimal_mark(table, doubt=mark):
                words = text.replace(",", ".").replace("D", "e").split("\0")
                numbers = np.array([float(AS_NAN.get(word, word)) for word in words])
                return numbers if len(numbers) == len(cells) else None
    return None


def number_in(table: Table, name: str, row: int) -> float | None:
    """None if the cell is no number. If it could be either of two, the user is asked."""
    cell = table.column(name)[row]
    by_point, by_comma = readings(cell)
    if by_point == by_comma:
        return by_point
    mark = table.dialect.decimal
    if mark is None and by_point is not None and by_comma is not None:
        mark = _decimal_mark(table, doubt="," if "," in cell else ".")
        if mark is None:
            settle = table.dialect.settle("decimal", '"."', '","')
            raise table.error(name, row, f", which may be {by_point:g} or {by_comma:g}. {settle}")
    return by_comma if mark == "," or (mark is None and by_point is None) else by_point


def _read(table: Table, name: str, rows: Sequence[int]) -> Iterator[float]:
    cells, dialect = table.column(name), table.dialect
    markers = {folded(each) for each in dialect.missing if isinstance(each, str)}
    for row in rows:
        if is_gap(cells[row]) or (markers and folded(cells[row]) in markers):
            yield math.nan
        elif (number := number_in(table, name, row)) is not None and math.isfinite(number):
            yield number
        else:
            mark = f" with the decimal mark {dialect.decimal!r}" if dialect.decimal else ""
            hint = f", or a gap that {dialect.section}missing lists" if dialect.by_hand else ""
            raise table.error(name, row, f"; expected a finite number{mark}{hint}")


def _decimal_mark(table: Table, doubt: str) -> str | None:
    """The file's decimal mark, for a cell like 1,234 or 1.234 that holds the mark `doubt`."""
    if table.dialect.decimal:
        return table.dialect.decimal
    if doubt == "." and not table.dialect.by_hand:
        return "."
    if table not in _evidence_of:
        _evidence_of[table] = _evidence(table)
    decimals, groupings = _evidence_of[table]
    if doubt in groupings:
        return None if doubt in decimals else {".": ",", ",": "."}[doubt]
    if doubt in decimals:
        return doubt
    # Semicolons are what spreadsheets write in the countries that group thousands with a point.
    return "." if doubt == "." and not decimals and table.separator != ";" else None


def _evidence(table: Table) -> tuple[set[str], set[str]]:
    """The marks that some cell can only mean as a decimal mark, and those only as a grouping."""
    decimals, groupings = set[str](), set[str]()
    for column in table.cells:
        marked = (cell for cell in column if isinstance(cell, str) and ("," in cell or "." in cell))
        clear = ((cell, both) for cell in marked if None in (both := readings(cell)))
        for cell, (by_point, by_comma) in islice(clear, ENOUGH_EVIDENCE):
            if by_point != by_comma:
                decimal, grouping = (".", ",") if by_comma is None else (",", ".")
                decimals |= {decimal} & set(cell)
                groupings |= {grouping} & set(cell)
    return decimals, groupings
