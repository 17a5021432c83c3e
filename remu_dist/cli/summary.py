"""How a result is printed: why it stopped, the best value, and a table of parameters."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from remu_dist.result import Result
from remu_dist.text import printable

MINIMA_SHOWN = 10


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


def print_summary(console: Console, result: Result) -> None:
    console.print(printable(result.message), soft_wrap=True)
    counts = Counter(each.outcome.verdict for each in result._evaluations)
    by_outcome = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    console.print(f"Evaluations: {counts.total()}" + (f" ({by_outcome})" if counts else ""))
    if math.isnan(result.fun):
        return
    label = "Best value" if result.residuals is None else "Best sum of squares"
    console.print(f"{label}: {result.fun:.10g}")
    space = result._problem.space
    columns = zip(space.names, result.x, space.start, space.lower, space.upper, strict=True)
    rows = [
        (
            name,
            *(f"{number:.6g}" for number in (best, start, lower, upper)),
            _remark(best, lower, upper),
        )
        for name, best, start, lower, upper in columns
    ]
    print_table(console, ("parameter", "best", "start", "lower", "upper", ""), rows)
    if len(result.minima) > 1:
        _print_minima(console, result)


def _print_minima(console: Console, result: Result) -> None:
    rows = [
        (
            f"{rank}{'' if each.converged else ', not converged'}",
            f"{each.fun:.10g}",
            ", ".join(f"{name} = {value:.6g}" for name, value in each.parameters.items()),
        )
        for rank, each in enumerate(result.minima[:MINIMA_SHOWN], 1)
    ]
    print_table(console, (f"minimum, of {len(result.minima)}", "value", "parameters"), rows)


def _remark(value: float, lower: float, upper: float) -> str:
    if lower == upper:
        return "fixed"
    return "on a bound" if value in (lower, upper) else ""
