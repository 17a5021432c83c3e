"""`remu status`."""

import math
import time
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path

from rich.console import Console

from remu_dist.cli.summary import plain_console, print_summary, print_table
from remu_dist.records import RegionStatus, Status
from remu_dist.result.result import Result, result_of
from remu_dist.store.reader import Contents, read_store
from remu_dist.text import printable

ERRORS_SHOWN = 5
MOST_RUNNING, OLDEST_SHOWN = 64, 20  # of more, it lists only the oldest, which may have hung


def show_status(folder: Path) -> None:
    contents, console = read_store(folder), plain_console()
    console.print(f"Status: {contents.stop.status}")
    print_summary(console, result := result_of(contents), folder)
    if contents.regions:
        _print_regions(console, contents, result)
    if contents.running:
        _print_running(console, contents)
    if incidents := contents.incidents:
        console.print(f"\nLatest errors, of {len(incidents)}:")
    for each in incidents[-ERRORS_SHOWN:]:
        heading = f"  evaluation {each.id}, {each.outcome}, on {each.worker}, {_age(each.time)} ago"
        lines = (f"    {line}" for line in printable(each.error).splitlines())
        console.print("\n".join([heading, *lines]), soft_wrap=True)


def _print_running(console: Console, contents: Contents) -> None:
    title = "running" if contents.stop.status is Status.RUNNING else "cut off, to repeat"
    shown = running = contents.running
    if len(running) > MOST_RUNNING:
        shown = sorted(running, key=lambda each: each.since)[:OLDEST_SHOWN]
    rows = [
        (str(proposal.id), proposal.kind, worker, _age(since)) for proposal, worker, since in shown
    ]
    print_table(console, (title, "kind", "worker", "age"), rows)
    if len(shown) < len(running):
        console.print(f"\nThese are the oldest {len(shown)} of {len(running):,}.")


def _print_regions(console: Console, contents: Contents, result: Result) -> None:
    counts = Counter(record.status for record in contents.regions)
    tally = ", ".join(f"{counts[status]} {status}" for status in RegionStatus if counts[status])
    console.print(f"\nRegions: {tally}")
    finished = defaultdict(list)
    for evaluation in contents.evaluations[contents.inherited :]:
        finished[evaluation.proposal.context.region].append(evaluation)
    running = Counter(each.proposal.context.region for each in contents.running)
    problem, rows = contents.definition.problem, []
    objective, has_limits = problem.objective, bool(problem.options.limits)
    infeasible = set(result.history.query("not feasible")["id"]) if has_limits else set()
    for region, status, _, first_value, _ in contents.regions:
        if status is RegionStatus.SEARCHING and (own := finished[region]):
            met = (each for each in own if each.ok and each.proposal.id not in infeasible)
            values = [None if has_limits else first_value, *map(objective.value_of, met)]
            lowest = min((value for value in values if value is not None), default=math.inf)
            radius = own[-1].proposal.context.radius
            cells = (
                region,
                "none feasible"
                if has_limits and lowest == math.inf
                else f"{objective.sign * lowest:.10g}",
                f"{radius:.2g}",
                len(own),
                running[region],
            )
            rows.append((lowest, list(map(str, cells))))
    if rows:
        header = ("region", "best", "radius", "evaluations", "running")
        print_table(console, header, (row for _, row in sorted(rows)))


def _age(since: float) -> str:
    return str(timedelta(seconds=max(0, round(time.time() - since))))
