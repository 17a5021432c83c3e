"""What `remu check` shows of constraints, and of outputs with their limits."""

from collections.abc import Iterator

from rich.console import Console

from remu_dist.cli.summary import print_table
from remu_dist.expressions.spelling import text_of
from remu_dist.records import Array
from remu_dist.result.wording import MOST_LISTED
from remu_dist.study.constraints import Form, comparison
from remu_dist.study.load import Study

LONGEST_CELL = 100  # characters
KEPT = {
    Form.LINEAR: "linear: no evaluated point breaks it",
    Form.LIMIT: "a limit on an output: trial points may break it",
    Form.COMPUTED: "not linear in the parameters: trial points may break it",
}


def show_definitions(console: Console, study: Study) -> None:
    """Before the evaluation, which they may be the reason for failing."""
    derived = study.simulation.derived
    values = derived.by_name(study.definition.problem.space.start)
    rows = [[n, text_of(derived.expressions[n]), f"{values[n]:.6g}"] for n in derived.names]
    _show(console, ["derived", "understood as", "at the start"], rows)
    rows = [[each.name, str(each), KEPT[each.form]] for each in study.constraints]
    _show(console, ["constraint", "understood as", "kind"], rows)


def show_outputs(console: Console, study: Study, outputs: Array) -> None:
    header = ["output", "taken from", "at the start", "limits", ""]
    _show(console, header, list(_output_rows(study, outputs)))
    if study.definition.problem.further.violation(outputs):
        console.print("\nThe start breaks a limit. The search will look for a feasible point.")


def _output_rows(study: Study, outputs: Array) -> Iterator[list[str]]:
    further, readout = study.definition.problem.further, study.simulation.readout
    sources = [*map(str, readout.gauges), *map(text_of, readout.computed.values())]
    columns = further.names, sources, further.of(outputs), further.lower, further.upper
    for name, source, value, lower, upper in zip(*columns, strict=True):
        limits, excess = comparison(name, lower, upper), max(lower - value, value - upper)
        verdict = f"broken by {excess:.3g}" if excess > 0 else "met"
        yield [
            name,
            source,
            f"{value:.6g}",
            *(["none", ""] if limits == name else [limits, verdict]),
        ]


def _show(console: Console, header: list[str], rows: list[list[str]]) -> None:
    if rows:
        print_table(console, header, (list(map(_short, row)) for row in rows[:MOST_LISTED]))
    if len(rows) > MOST_LISTED:
        console.print(f"\nThese are the first {MOST_LISTED} of {len(rows):,}.")


def _short(cell: str) -> str:
    """The end stays, since a comparison has its limit there."""
    half = LONGEST_CELL // 2
    return cell if len(cell) <= LONGEST_CELL else f"{cell[:half]} ... {cell[-half:]}"
