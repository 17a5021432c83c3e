"""The [run] table."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from remu_dist.errors import unknown_name


def merged_run(
    path: Path, table: Mapping[str, Any], allowed: Collection[str], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """The table with its store beside the file at `path`, and `overrides` over it all."""
    for key in table:
        if key not in allowed:
            raise unknown_name(f"run.{key}", allowed)
    store = table.get("store", f"runs/{path.stem}")
    if isinstance(store, str):
        store = path.absolute().parent / Path(store).expanduser()
    return {**table, "store": store, **overrides}
