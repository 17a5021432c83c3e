"""Finding the table among a file's rows: below its title, and without units, rules or footers."""

import re
from array import array
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from remu_dist.tables.dates import looks_like_a_date
from remu_dist.tables.numbers import is_gap, is_number
from remu_dist.tables.table import Dialect, Table, TableError, folded, tidy

TOP_ROWS = 500  # the header is sought among these
CLEARLY_DATA = 30  # rows with values, one after another
BEGINS_AS_A_VALUE = re.compile(r"[<>~±(*+−-]*\s*[.,]?\d|\*+$|#\w+[!?/]|[+-]?inf", re.IGNORECASE)
HOLDS_A_ROW = re.compile(r"[;,|\t]\s*[+-]?\d")


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]
    commented: bool = False

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        return max((at for at, cell in enumerate(self.cells, 1) if tidy(cell)), default=0)

    @property
    def has_values(self) -> bool:
        return any(map(is_value, self.cells))


def is_value(cell: Any) -> bool:
    """Whether it was meant as a number or a date, be it readable or not."""
    if isinstance(cell, str):
        return bool(BEGINS_AS_A_VALUE.match(cell)) or looks_like_a_date(cell)
    return not is_gap(cell)


def find_header(top: list[Row], wanted: Sequence[str], dialect: Dialect) -> Row | None:
    """The row that has most of the `wanted` names; failing that, the last before the numbers."""
    if dialect.names is not None:
        before_data = next((row.line - 1 for row in top if _is_data(row)), 0)
        return Row(before_data if dialect.header is None else dialect.header, dialect.names)
    if dialect.header is not None:
        return next((row for row in top if row.line == dialect.header), None)
    counts = count_names(top, wanted)
    most = max(counts, default=0)
    naming = [row for row, count in zip(top, counts, strict=True) if count == most > 0]
    # A title, a note such as "Date, 2024-01-31" or a list of the columns may name them too.
    for row in sorted(naming, key=lambda row: (row.has_values, row.commented)):
        if row.width > 1 and _heads_data(row, top):
            return row
    return max(naming, key=lambda row: row.width) if naming else _last_before_data(top)


def count_names(rows: list[Row], wanted: Sequence[str]) -> list[int]:
    """How many of them each row has."""
    names = set(map(folded, wanted))
    if any(not name[:1].isalpha() for name in names):
        return [len(names.intersection(map(folded, row.cells))) for row in rows]
    words = ([c for c in row.cells if isinstance(c, str) and not c[:1].isdigit()] for row in rows)
    return [len(names.intersection(map(folded, cells))) for cells in words]


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_gap(cell)]
    numbers = sum(is_number(cell) or looks_like_a_date(cell) for cell in filled)
    return not row.commented and 2 * numbers >= len(filled) > 0


def _heads_data(header: Row, top: list[Row]) -> bool:
    below = (row for row in top if row.line > header.line and not row.commented)
    first = next((row for row in below if row.has_values), None)
    return first is not None and first.width <= header.width <= len(first.cells)


def _possible_headers(top: list[Row]) -> list[int]:
    """Rows of words that are as wide as the values that next follow."""
    heads, open_heads, data_widths, streak = list[int](), list[int](), set(), 0
    for at, row in enumerate(top):
        if not any(map(is_number, row.cells)) and not all(map(is_gap, row.cells)):
            open_heads += [at] if row.width not in data_widths else []  # else it is a later table's
        if row.commented or not row.has_values:
            streak = 0
            continue
        heads += [each for each in open_heads if row.width <= top[each].width and each < at]
        open_heads = [each for each in open_heads if each == at]
        if is_value(row.cells[0]) and _is_data(row):
            data_widths.add(row.width)
        if (streak := streak + 1) == CLEARLY_DATA:
            break
    return heads


def _last_before_data(top: list[Row]) -> Row | None:
    """Of several such rows the first, since units come below the names. Groups leave gaps."""
    if not (heads := _possible_headers(top)):
        return None
    start = max(heads, key=lambda at: (not top[at].commented, at))
    header = top[start]
    for above in reversed(top[:start]):
        filled = [tidy(cell) for cell in above.cells if tidy(cell)]
        if above.commented or above.has_values or not len(set(filled)) == len(filled) > 1:
            break
        if above.line + 1 == header.line and len(filled) == header.width:
            header = above
    return header


def table_below(
    header: Row, rows: Iterable[Row], source: str, dialect: Dialect, unit: str = "line"
) -> Table:
    """Rows pass through one at a time, so memory is only that of the cells."""
    names = [tidy(cell) for cell in header.cells[: header.width]]
    width, folded_names = len(names), list(map(folded, names))
    columns: list[list[Any]] = [[] for _ in names]
    lines, commented_row = array("q"), None
    for row in rows:
        line, cells, commented = row
        if line <= header.line:
            continue
        if commented:
            if commented_row is None and len(cells) == width and any(map(is_number, cells[1:])):
                commented_row = line
            continue
        if not lines or len(cells) != width or cells[0] == header.cells[0]:
            if list(map(folded, cells[:width])) == folded_names or _is_words(row, width, lines):
                continue
            if len(cells) < width or row.width > width:
                found = len(cells) if len(cells) < width else row.width
                raise TableError(f"{source}, {unit} {line}: found {found} values; expected {width}")
        lines.append(line)
        for column, cell in zip(columns, cells, strict=False):
            column.append(cell)
    if not lines:
        raise no_data(source, dialect)
    named = [at for at, name in enumerate(names) if name]
    kept_names, kept_cells = [names[at] for at in named], [columns[at] for at in named]
    return Table(source, dialect, kept_names, kept_cells, lines, unit, None, commented_row)


def _is_words(row: Row, width: int, earlier: Sequence[int]) -> bool:
    """Units below the header, or a remark among the rows."""
    if row.has_values or any(HOLDS_A_ROW.search(str(cell)) for cell in row.cells):
        return False
    if len(row.cells) != width or all(map(is_gap, row.cells)):
        return True
    return not (earlier or all(map(is_gap, row.cells[1:])))


def no_data(source: str, dialect: Dialect) -> TableError:
    return TableError(
        f"{source}: found no data; expected a header and rows. If it has rows, set "
        f"{dialect.section}header to the header's line, or {dialect.section}names if it has none"
    )
