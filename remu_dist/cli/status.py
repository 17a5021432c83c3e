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
        _print_running(console, contents)
    if mishaps := contents.mishaps:
        console.print(f"\nLatest errors, of {len(mishaps)}:")
    for each in mishaps[-ERRORS_SHOWN:]:
        heading = f"  evaluation {each.id}, {each.outcome}, on {each.worker}, {_age(each.time)} ago"
        lines = (f"    {line}" for line in printable(each.error).splitlines())
        console.print("\n".join([heading, *lines]), soft_wrap=True)


def _print_running(console: Console, contents: Contents) -> None:
    title = "running" if contents.stop.status is Status.RUNNING else "cut off, to repeat"
    rows = [
        (str(proposal.id), proposal.kind, worker, _age(since))
        for proposal, worker, since in contents.running
    ]
    print_table(console, (title, "kind", "worker", "age"), rows)


def _print_regions(console: Console, contents: Contents) -> None:
    fates = Counter(standing.fate for standing in contents.standings)
    tally = ", ".join(f"{fates[fate]} {fate}" for fate in Fate if fates[fate])
    console.print(f"\nRegions: {tally}")
    finished = defaultdict(list)
    for evaluation in contents.evaluations[contents.inherited :]:
        finished[evaluation.proposal._basis.region].append(evaluation)
    running = Counter(each.proposal._basis.region for each in contents.running)
    sign, rows = contents.definition.problem.goal.sign, []
    for region, fate, _, first_value, _ in contents.standings:
        if fate is Fate.SEARCHING and (own := finished[region]):
            values = [first_value, *(each.value for each in own if each.ok)]
            lowest = min((value for value in values if value is not None), default=math.inf)
            radius = own[-1].proposal._basis.radius
            cells = region, f"{sign * lowest:.10g}", f"{radius:.2g}", len(own), running[region]
            rows.append((lowest, list(map(str, cells))))
    if rows:
        header = ("region", "best", "radius", "evaluations", "running")
        print_table(console, header, (row for _, row in sorted(rows)))


def _age(since: float) -> str:
    return str(timedelta(seconds=max(0, round(time.time() - since))))
