"""Numbers that are not laid out as a table: those in a log, and those that stand alone."""

import re
from array import array
from collections.abc import Iterator

from remu_dist.tables.delimited import COMMENT
from remu_dist.tables.table import Dialect, Table, TableError

VALUE = "value"
MATCHES = {"all": slice(None), "first": slice(1), "last": slice(-1, None)}


def matches_in(text: str, source: str, dialect: Dialect) -> Table:
    """A row for each match of the pattern, and a column for each of its groups."""
    assert dialect.pattern is not None
    pattern = re.compile(dialect.pattern, re.MULTILINE)
    rows, lines, line, position = [], array("q"), 1, 0
    for match in pattern.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        rows.append(match.groups() or (match[0],))
        lines.append(line)
    if not rows:
        raise TableError(f"{source}: found nothing that matches {dialect.pattern}")
    kept = MATCHES[dialect.match or "all"]
    columns = dict(enumerate(map(list, zip(*rows[kept], strict=True)), 1))
    groups = pattern.groupindex or {f"group {number}": number for number in columns}
    cells = [[(cell or "").strip() for cell in columns[number]] for number in groups.values()]
    return Table(source, dialect, list(dialect.names or groups), cells, lines[kept])


def words_in(text: str, source: str, dialect: Dialect) -> Table:
    """One column, of everything in a file of numbers."""
    has_commas_within = dialect.decimal == "," or (";" in text and dialect.decimal is None)
    numbered = list(_words(text, ";" if has_commas_within else ";,"))
    if not numbered:
        raise TableError(f"{source}: found nothing; expected one or more numbers")
    if dialect.decimal is None and not has_commas_within and "." not in text:
        spaced = list(_words(text, ""))
        doubtful = [each for each in spaced if re.fullmatch(r"[+-]?\d+,\d+([eEdD].*)?", each[1])]
        if doubtful and all(word.count(",") < 2 for _, word in spaced):
            settle = dialect.settle("decimal", '","', '"."')
            line, word = doubtful[0]
            raise TableError(f"{source}, line {line}: {word} may be one number or two. {settle}")
    lines, words = zip(*numbered, strict=True)
    return Table(source, dialect, [VALUE], [list(words)], lines)


def _words(text: str, separators: str) -> Iterator[tuple[int, str]]:
    as_spaces = str.maketrans(dict.fromkeys(separators, " "))
    for number, line in enumerate(text.split("\n"), 1):
        if not COMMENT.match(line):
            yield from ((number, word) for word in line.translate(as_spaces).split())
