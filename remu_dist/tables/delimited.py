"""Text in columns, parted by commas, semicolons, tabs, bars or white space."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from remu_dist.tables.layout import TOP_ROWS, Row, count_names, find_header, no_data, table_below
from remu_dist.tables.numbers import is_number
from remu_dist.tables.table import Dialect, Table, TableError

WHITE_SPACE = " "
SEPARATORS = ("\t", ";", ",", "|", WHITE_SPACE)  # the first wins a tie
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|[%!]|//)+")  # but not a spreadsheet's #N/A
DECORATION = re.compile(r"```\w*$|[\s=|+_,;]*-{3}[-\s=|+_,;]*$|\s*={3}[\s=]*$|\"?sep=.\"?$")
WORD = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*)?')  # a time of day stays with its date
JUDGED_ROWS = 20


def read_delimited(text: str, source: str, dialect: Dialect, wanted: Sequence[str]) -> Table:
    lines = text.split("\n")
    head, best = "".join(lines[:TOP_ROWS]), None
    present = [each for each in SEPARATORS if each in head or each == "\t"]  # a tab, for one column
    for separator in [dialect.separator] if dialect.separator else present:
        top: list[Row] = []
        with suppress(TableError):  # it comes up again if this separator is the one
            top.extend(islice(_rows(lines, separator, source, dialect), TOP_ROWS))
        if header := find_header(top, wanted, dialect):
            merit = _merit(header, top, wanted)
            if best is None or merit > best[0]:
                best = merit, separator, header
    if best is None:
        raise no_data(source, dialect)
    _, separator, header = best
    table = table_below(header, _rows(lines, separator, source, dialect), source, dialect)
    return replace(table, separator=separator)


def _merit(header: Row, top: list[Row], wanted: Sequence[str]) -> tuple[int, ...]:
    """Of a separator: the names that it reveals, and the numbers in rows of the header's width."""
    below = [row for row in top if row.line > header.line and not row.commented][:JUDGED_ROWS]
    fitting = [row for row in below if row.width <= header.width <= len(row.cells)]
    (named,) = count_names([header], wanted)
    return named, sum(is_number(cell) for row in fitting for cell in row.cells), header.width


def _rows(lines: list[str], separator: str, source: str, dialect: Dialect) -> Iterator[Row]:
    comment = COMMENT
    if dialect.comment is not None:
        comment = re.compile(rf"\s*{re.escape(dialect.comment)}" if dialect.comment else "(?!)")
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        is_plain = line[:1].isdigit()
        if not is_plain and DECORATION.match(line):
            continue
        mark = None if is_plain else comment.match(line)
        line = line[mark.end() :] if mark else line
        if separator == WHITE_SPACE:
            is_simple = ":" not in line and '"' not in line
            cells = line.split() if is_simple else [w.strip('"') for w in WORD.findall(line)]
        elif mark or '"' not in line:
            cells = [cell.strip() for cell in line.split(separator)]
        else:
            cells = _quoted(line, numbered, separator, f"{source}, line {number}")
        if any(cells):
            yield Row(number, cells, bool(mark))


def _quoted(line: str, rest: Iterator[tuple[int, str]], separator: str, place: str) -> list[str]:
    """A quoted cell may go on into the next lines."""

    def continued() -> Iterator[str]:
        yield line + "\n"
        yield from (more + "\n" for _, more in rest)
        raise TableError(f"{place}: found a quotation mark that is never closed")

    try:
        cells = next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise TableError(f"{place}: {error}") from None
    return [cell.strip() for cell in cells]
