"""How a result is printed: why it stopped, the best value, and a table of parameters."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from remu_dist.result import wording
from remu_dist.result.result import Result
from remu_dist.simulation.kept import folder_of
from remu_dist.text import printable


def plain_console(stderr: bool = False) -> Console:
    """Names and errors are the user's text, so nothing in them is taken for markup."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def print_table(console: Console, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console.print()
    console.print(table)


def point_of(result: Result) -> dict[str, float]:
    """By name, without the derived parameters."""
    return dict(zip(result.parameters, result.x.tolist(), strict=False))


def print_summary(console: Console, result: Result, store: Path | None) -> None:
    for line in wording.headlines(result):
        console.print(printable(line), soft_wrap=True)
    if store and not math.isnan(result.fun) and (folder := folder_of(store, point_of(result))):
        console.print(f"Its files: {folder}", soft_wrap=True)
    for part in wording.details(result):
        if isinstance(part, str):
            console.print(printable(f"\n{part}"), soft_wrap=True)
        else:
            print_table(console, *part)
