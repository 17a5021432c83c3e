"""Which kind of file it is. Its content decides, and its name only where that is not enough."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from remu_dist.records import Array
from remu_dist.tables import loose
from remu_dist.tables.decoding import text_of
from remu_dist.tables.delimited import read_delimited
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.structured import parsed_json, table_of
from remu_dist.tables.table import Dialect, Table, TableError
from remu_dist.tables.workbook import read_workbook

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
FLAT_LIST = re.compile(r"\s*\[[^,]*(,|\]\s*$)")
BEGINS_AS_JSON = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{])')


def read_table(content: bytes, source: str, dialect: Dialect, wanted: Sequence[str] = ()) -> Table:
    """The `wanted` names of columns help to tell the header from a title."""
    if content.startswith(ZIP):
        return read_workbook(content, source, dialect, wanted)
    if content.startswith(OLD_EXCEL):
        raise TableError(f"{source}: found an .xls or encrypted workbook; save it as plain .xlsx")
    text = text_of(content, source, dialect.encoding)
    if dialect.pattern is not None:
        return loose.matches_in(text, source, dialect)
    if _is_json(text, source):
        return table_of(parsed_json(text, source), source, dialect)
    return read_delimited(text, source, dialect, wanted)


def read_numbers(content: bytes, source: str, dialect: Dialect) -> Array:
    """The output of a simulation that has no observations: one number, or its own residuals."""
    text = text_of(content, source, dialect.encoding)
    if dialect.pattern is not None:
        table = loose.matches_in(text, source, dialect)
        if len(table) > 1 and dialect.match is None:
            settle = dialect.settle("match", '"last"', '"first"', '"all"')
            raise TableError(f"{source}: found {len(table)} matches of the pattern. {settle}")
    elif _is_json(text, source) or FLAT_LIST.match(text):
        found = parsed_json(text, source)
        is_flat = not isinstance(found, dict | list) or not BEGINS_AS_JSON.match(text)
        table = table_of({loose.VALUE: found} if is_flat else found, source, dialect)
    else:
        table = loose.words_in(text, source, dialect)
    columns = [every_number(table, name) for name in table.names]
    return np.column_stack(columns).ravel()


def every_number(table: Table, name: str) -> Array:
    values = numbers_of(table, name)
    if len(gaps := np.flatnonzero(np.isnan(values))):
        raise table.error(name, int(gaps[0]), "; expected a finite number")
    return values


def _is_json(text: str, source: str) -> bool:
    is_named_so = PurePath(source).suffix.lower() in {".json", ".jsonl"}
    return is_named_so or bool(BEGINS_AS_JSON.match(text))
