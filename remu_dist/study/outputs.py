"""Where a simulation's numbers are to be found, and how its files are spelt."""

import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

from remu_dist.errors import mistake
from remu_dist.records import Array
from remu_dist.simulation.program import STDOUT
from remu_dist.study.schema import Source
from remu_dist.tables.decoding import read_bytes, text_of
from remu_dist.tables.read import read_numbers, read_table
from remu_dist.tables.structured import parsed_json, table_of
from remu_dist.tables.table import Dialect, Table

PADDING = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # white space and byte-order marks, in any UTF


class Output(NamedTuple):
    file: str | None  # None: a program's standard output, or what a function returns
    dialect: Dialect

    def table(self, folder: Path, wanted: Sequence[str]) -> Table:
        return read_table(self._content(folder), self.name, self.dialect, wanted)

    def table_in(self, returned: object) -> Table:
        return table_of(returned, "the returned table", self.dialect)

    def numbers(self, folder: Path) -> Array:
        return read_numbers(self._content(folder), self.name, self.dialect)

    def json(self, folder: Path) -> object:
        """None, unless it holds a JSON object."""
        if self.dialect.pattern is not None:
            return None
        if not (content := self._content(folder))[:200].lstrip(PADDING).startswith(b"{"):
            return None
        text = text_of(content, self.name, self.dialect.encoding)
        return parsed_json(text, self.name) if re.match(r'\s*\{\s*"', text) else None

    def _content(self, folder: Path) -> bytes:
        return read_bytes(folder / (self.file or STDOUT), self.name)

    @property
    def name(self) -> str:
        return self.file or "standard output"


def output_of(source: Source | None, section: str) -> Output:
    source = source or Source.model_validate({})
    return Output(source.file, dialect_of(source, section, by_hand=False))


def dialect_of(source: Source, section: str, by_hand: bool) -> Dialect:
    """`section` is where the study file has these keys, with a dot at its end."""
    try:
        "".encode(source.encoding or "utf-8")
    except (LookupError, ValueError):
        raise mistake(f"{section}encoding", source.encoding, 'one like "cp1251"') from None
    if source.pattern is not None:
        _check_pattern(source, section)
    said = {field.name for field in fields(Dialect)} & Source.model_fields.keys()
    return Dialect(**source.model_dump(include=said), section=section, by_hand=by_hand)


def _check_pattern(source: Source, section: str) -> None:
    try:
        pattern = re.compile(source.pattern or "")
    except re.error as error:
        raise mistake(
            f"{section}pattern", source.pattern, f"a regular expression ({error})"
        ) from None
    count = len(pattern.groupindex) or pattern.groups or 1
    if source.names and len(source.names) != count:
        raise mistake(f"{section}names", source.names, f"one for each of the {count} groups")
