"""Excel's .xlsx."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain, islice, repeat
from typing import Any

from remu_dist.tables.layout import TOP_ROWS, Row, count_names, find_header, no_data, table_below
from remu_dist.tables.table import Dialect, Table, TableError, folded

LARGEST_UNPACKED = 500 << 20  # bytes
UNCALCULATED = "#UNCALCULATED! (open the workbook and save it)"


def read_workbook(content: bytes, source: str, dialect: Dialect, wanted: Sequence[str]) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > LARGEST_UNPACKED:
            limit = f"expected at most {LARGEST_UNPACKED >> 20} MB"
            raise TableError(f"{source}: found {size >> 20:,} MB when unpacked; {limit}")
        with (
            warnings.catch_warnings(action="ignore"),  # of styles and extensions
            closing(_opened(content, results=False)) as book,
            closing(_opened(content, results=True)) as results,
        ):
            name, header = _sheet_with_the_table(book, results, source, dialect, wanted)
            rows = (_padded(row, header.width) for row in _rows(book[name], results[name]))
            return table_below(header, rows, f"{source}, sheet {name}", dialect, "row")
    except TableError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise TableError(f"{source}: cannot be read as an .xlsx workbook: {error!r}") from None


def _opened(content: bytes, results: bool) -> Any:
    import openpyxl  # a fifth of a second

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)


def _sheet_with_the_table(
    book: Any, results: Any, source: str, dialect: Dialect, wanted: Sequence[str]
) -> tuple[str, Row]:
    titles = [sheet.title for sheet in book.worksheets]
    chosen = [title for title in titles if folded(title) == folded(dialect.sheet or title)]
    if not chosen:
        raise TableError(f"{source}: found the sheets {titles}; expected {dialect.sheet!r}")
    headers, counts = {}, {}
    for title in chosen:
        top = list(islice(_rows(book[title], results[title]), TOP_ROWS))
        widest = max((len(row.cells) for row in top), default=0)
        if header := find_header([_padded(row, widest) for row in top], wanted, dialect):
            headers[title] = header
            (counts[title],) = count_names([header], wanted)
    likely = [title for title in headers if counts[title] == max(counts.values())]
    if len(likely) > 1:
        settle = dialect.settle("sheet", *(f'"{title}"' for title in likely))
        raise TableError(f"{source}: found a table on several sheets. {settle}")
    if not likely:
        raise no_data(source, dialect)
    return likely[0], headers[likely[0]]


def _rows(sheet: Any, results: Any) -> Iterator[Row]:
    """The results of formulas are a second pass, which goes only as far as there are formulas."""
    for each in (sheet, results):
        each.reset_dimensions()  # some writers state them wrongly
    calculated = enumerate(results.iter_rows(), 1)
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [cell.value for cell in row]
        if any(cell.data_type == "f" for cell in row):
            outcomes = next(found for at, found in calculated if at == number)
            cells = list(map(_result, row, outcomes))
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
        if filled := [cell for cell in cells if cell not in (None, "")]:
            yield Row(number, cells, len(filled) == 1 and str(filled[0]).startswith("# "))


def _result(cell: Any, outcome: Any) -> Any:
    is_pending = cell.data_type == "f" and outcome.value is None and outcome.data_type == "n"
    return UNCALCULATED if is_pending else outcome.value


def _padded(row: Row, width: int) -> Row:
    """A sheet leaves out the empty cells at the end of a row. A remark stays short."""
    if len(row.cells) >= width or not row.has_values:
        return row
    return row._replace(cells=list(islice(chain(row.cells, repeat(None)), width)))
