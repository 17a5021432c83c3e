"""A result as words and rows of text, for the terminal and the report alike."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from remu_dist.text import printable

if TYPE_CHECKING:
    from remu_dist.result.result import Result

MINIMA_SHOWN = 10
MOST_LISTED, FIRST_LISTED = 100, 20  # parameters in a summary: of more, it lists only the first
MOST_PAIRED = 2000  # parameters: the correlations of more are costly, so they wait to be asked for
ENTANGLED = 0.98  # a correlation past which two parameters mostly stand in for each other


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def as_text(result: Result) -> str:
    parts = ["\n".join(headlines(result))]
    parts += map(str, details(result))
    return printable("\n\n".join(parts))


def headlines(result: Result) -> Iterator[str]:
    yield result.message
    yield f"Evaluations: {evaluation_counts(result)}"
    if not math.isnan(result.fun):
        yield f"Best {objective_name(result)}: {result.fun:.10g}"
    if result.violation > 0 and not result.success:
        yield f"Violation of the limits: {result.violation:.3g}"


def details(result: Result) -> Iterator[TextTable | str]:
    """What follows the headlines, once an evaluation has succeeded."""
    if math.isnan(result.fun):
        return
    table = parameter_table(result)
    if len(table.rows) <= MOST_LISTED:
        yield table
    else:
        yield table._replace(rows=table.rows[:FIRST_LISTED])
        flagged = flag_counts(result)
        yield f"These are the first {FIRST_LISTED} of {len(table.rows):,} parameters.{flagged}"
    if result._derived:
        yield derived_table(result)
    if result.outputs:
        table = output_table(result)
        yield table._replace(rows=table.rows[:MOST_LISTED])
    if active := result.active:
        more = f" and {len(active) - FIRST_LISTED:,} more" * (len(active) > FIRST_LISTED)
        yield f"Active: {', '.join(active[:FIRST_LISTED])}{more}"
    if pairs := entangled_pairs(result):
        yield f"Strongly correlated: {', '.join(pairs)}"
    if len(result.minima) > 1:
        yield minima_table(result)


def objective_name(result: Result) -> str:
    best = result._best
    return "value" if best is None else result._problem.objective.given(best.outcome.outputs).label


def evaluation_counts(result: Result) -> str:
    counts = Counter(each.outcome.verdict for each in result._evaluations)
    by_outcome = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    return f"{counts.total()}" + (f" ({by_outcome})" if counts else "")


def flag_counts(result: Result) -> str:
    """Sentences, each after a space."""
    counts = Counter(result.flags.values()).most_common()
    return "".join(f" {flag.capitalize()}: {count:,}." for flag, count in counts)


def parameter_table(result: Result) -> TextTable:
    space, errors, intervals = result._problem.space, result.stderr, result.confidence_intervals()
    columns = {"parameter": list(space.names), "best": [f"{value:.6g}" for value in result.x]}
    if errors is not None and intervals is not None:
        columns["std. error"] = ["" if math.isnan(each) else f"{each:.3g}" for each in errors]
        columns["95% interval"] = [
            "" if math.isnan(low) else f"{low:.5g} to {high:.5g}" for low, high in intervals
        ]
    for title, values in (("start", space.start), ("lower", space.lower), ("upper", space.upper)):
        columns[title] = [f"{value:.6g}" for value in values]
    flags = result.flags
    columns[""] = [flags.get(name, "") for name in space.names]
    return TextTable(list(columns), list(map(list, zip(*columns.values(), strict=True))))


def derived_table(result: Result) -> TextTable:
    rows = [
        [
            name,
            f"{value:.6g}",
            *([] if math.isnan(error) else [f"{error:.3g}", f"{low:.5g} to {high:.5g}"]),
            "",
            "",
        ]
        for name, (value, error, low, high) in result._derived.items()
    ]
    header = ["derived", "best", "std. error", "95% interval"][: 2 if result.stderr is None else 4]
    return TextTable(header, [row[: len(header)] for row in rows])


def output_table(result: Result) -> TextTable:
    further, active = result._problem.further, set(result.active)
    columns = result.outputs.items(), further.lower, further.upper
    rows = [
        [name, *(f"{each:.6g}" for each in (value, lower, upper)), "active" * (name in active)]
        for (name, value), lower, upper in zip(*columns, strict=True)
    ]
    return TextTable(["output", "at best", "lower", "upper", ""], rows)


def entangled_pairs(result: Result) -> list[str]:
    names = result._problem.space.names
    if len(names) > MOST_PAIRED or (correlation := result.correlation) is None:
        return []
    pairs = np.argwhere(np.tril(np.abs(correlation) > ENTANGLED, -1))
    strongest = pairs[np.argsort(-np.abs(correlation[*pairs.T]), kind="stable")[:5]]
    return [f"{names[i]} and {names[j]} ({correlation[i, j]:+.3f})" for j, i in strongest]


def minima_table(result: Result) -> TextTable:
    rows = [
        [
            f"{rank}{'' if each.converged else ', not converged'}",
            f"{each.fun:.10g}",
            ", ".join(f"{name} = {value:.6g}" for name, value in each.parameters.items()),
        ]
        for rank, each in enumerate(result.minima[:MINIMA_SHOWN], 1)
    ]
    return TextTable([f"minimum, of {len(result.minima)}", "value", "parameters"], rows)
