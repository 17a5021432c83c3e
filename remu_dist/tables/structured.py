"""Tables that come with their structure: JSON, and what a Python function returns."""

import json
from collections.abc import Mapping
from typing import Any

from remu_dist.tables.table import Dialect, Table, TableError, tidy

SHAPES = "a list of rows, each with its names, or columns by name"


def parsed_json(text: str, source: str) -> Any:
    """One value, or a list of them if there is one on each line."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            twice = next(name for name in found if sum(name == own for own, _ in pairs) > 1)
            raise TableError(f"{source}: found the name {twice!r} twice in one object")
        return found

    decode = json.JSONDecoder(object_pairs_hook=once_each).decode
    try:
        try:
            return decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return decode(f"[{','.join(line for line in text.splitlines() if line.strip())}]")
    except json.JSONDecodeError as error:
        raise TableError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise TableError(f"{source}: found JSON nested too deeply; expected {SHAPES}") from None


def table_of(found: Any, source: str, dialect: Dialect) -> Table:
    columns = _columns(found)
    lengths = {len(cells) for cells in columns.values()} if columns else set()
    if not columns or len(lengths) != 1 or lengths == {0}:
        what = f"columns of {sorted(lengths)} rows" if lengths else f"a {type(found).__name__}"
        raise TableError(f"{source}: found {what}; expected a table: {SHAPES}")
    rows = range(1, lengths.pop() + 1)
    return Table(source, dialect, list(map(tidy, columns)), list(columns.values()), rows, "row")


def _columns(found: Any) -> dict[Any, list[Any]] | None:
    if hasattr(found, "reset_index"):  # a DataFrame or a Series, whose key may be its index
        is_named = found.index.name not in {None, *getattr(found, "columns", ())}
        frame = found.reset_index(drop=not is_named)
        return {name: _listed(cells) for name, cells in frame.items()} if frame.ndim == 2 else None
    if names := getattr(getattr(found, "dtype", None), "names", None):
        return {name: _listed(found[name]) for name in names}
    if isinstance(found, list | tuple):
        return _from_rows(found)
    if not isinstance(found, Mapping):
        return None
    if isinstance(found.get("columns"), list) and isinstance(found.get("data"), list):
        return _from_rows([found["columns"], *found["data"]])
    if found and all(isinstance(cells, Mapping) for cells in found.values()):
        labels = list(dict.fromkeys(label for cells in found.values() for label in cells))
        return {name: [cells.get(label) for label in labels] for name, cells in found.items()}
    lists = {name: _listed(cells) for name, cells in found.items() if _is_sequence(cells)}
    if len(lists) == 1 and (inner := _from_rows(*lists.values())):  # rows, beside some notes
        return inner
    return lists or {name: [cell] for name, cell in found.items()}


def _from_rows(rows: Any) -> dict[Any, list[Any]] | None:
    if rows and all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}
    if rows and all(isinstance(row, list | tuple) and len(row) == len(rows[0]) for row in rows):
        return {str(name): cells for name, *cells in zip(*rows, strict=True)}
    return None


def _is_sequence(cells: Any) -> bool:
    return isinstance(cells, list | tuple | range) or getattr(cells, "ndim", 0) == 1


def _listed(cells: Any) -> list[Any]:
    dtype = getattr(cells, "dtype", None)
    if getattr(dtype, "kind", "") == "M" and not getattr(dtype, "tz", None):
        cells = cells.astype("datetime64[us]")  # finer ones would be listed as integers
    elif hasattr(cells, "isna") and cells.isna().any():
        cells = cells.astype(object).where(cells.notna(), None)
    return list(cells.tolist() if hasattr(cells, "tolist") else cells)
