"""`remu status`."""

import math
import time
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path

from rich.console import Console

from remu_dist.cli.summary import plain_console, print_summary, print_table
from remu_dist.records import Fate, Status
from remu_dist.result.result import result_of
from remu_dist.store.reader import Contents, read_store
from remu_dist.text import printable

ERRORS_SHOWN = 5


def show_status(folder: Path) -> None:
    contents, console = read_store(folder), plain_console()
    console.print(f"Status: {contents.stop.status}")
    print_summary(console, result_of(contents), folder)
    if contents.standings:
        _print_regions(console, contents)
    if contents.running:
        live = contents.stop.status is Status.RUNNING
        rows = [
            (str(proposal.id), proposal.kind, worker, _age(since))
            for proposal, worker, since in contents.running
        ]
        print_table(
            console, ("running" if live else "cut off, to repeat", "kind", "worker", "age"), rows
        )
    if errors := _errors(contents):
        console.print(f"\nLatest errors, of {len(errors)}:")
    for when, identifier, what, worker, error in sorted(errors)[-ERRORS_SHOWN:]:
        console.print(
            f"  evaluation {identifier}, {what}, on {worker}, {_age(when)} ago", soft_wrap=True
        )
        for line in printable(error).splitlines():
            console.print(f"    {line}", soft_wrap=True)


def _print_regions(console: Console, contents: Contents) -> None:
    fates = Counter(standing.fate for standing in contents.standings)
    console.print(
        "\nRegions: " + ", ".join(f"{fates[fate]} {fate}" for fate in Fate if fates[fate])
    )
    finished = defaultdict(list)
    for evaluation in contents.evaluations[contents.inherited :]:
        finished[evaluation.proposal._basis.region].append(evaluation)
    running = Counter(each.proposal._basis.region for each in contents.running)
    rows = []
    for region, fate, _, first_value, _ in contents.standings:
        if fate is Fate.SEARCHING and (own := finished[region]):
            lowest = min(
                [
                    math.inf if first_value is None else first_value,
                    *(each.value for each in own if each.ok),
                ]
            )
            counts = str(len(own)), str(running[region])
            radius = f"{own[-1].proposal._basis.radius:.2g}"
            rows.append(
                (
                    lowest,
                    (
                        str(region),
                        f"{contents.definition.problem.goal.sign * lowest:.10g}",
                        radius,
                        *counts,
                    ),
                )
            )
    if rows:
        header = ("region", "best", "radius", "evaluations", "running")
        print_table(console, header, (row for _, row in sorted(rows)))


def _errors(contents: Contents) -> list[tuple[float, int, str, str, str]]:
    outcomes = ((each.proposal.id, each.outcome) for each in contents.evaluations if not each.ok)
    return [
        *(
            (o.finished, identifier, o.verdict, o.worker, o.error or "")
            for identifier, o in outcomes
        ),
        *(
            (loss.time, loss.id, "lost and retried", loss.worker, loss.error)
            for loss in contents.losses
        ),
    ]


def _age(since: float) -> str:
    return str(timedelta(seconds=max(0, round(time.time() - since))))
