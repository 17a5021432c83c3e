"""`remu bench`."""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from remu_dist.bench.execute import run_campaign
from remu_dist.bench.load import load_campaign
from remu_dist.bench.measure import set_summaries
from remu_dist.cli.exit_codes import ExitCode
from remu_dist.cli.flags import checked_flags, say_how_to_continue
from remu_dist.cli.summary import plain_console, print_table
from remu_dist.runtime.display import progress_display
from remu_dist.runtime.watcher import Watcher
from remu_dist.text import printable

FAILURES_SHOWN = 10


def run_bench(path: Path, flags: Mapping[str, Any], retry_failed: bool) -> ExitCode:
    overrides = checked_flags(flags)
    with redirect_stdout(sys.stderr):
        campaign = load_campaign(path, overrides)
        with progress_display(shown=True) as display:
            watcher = Watcher(display, None, campaign.settings.grace)
            tables = run_campaign(campaign, watcher, retry_failed)
    if tables is None:
        say_how_to_continue()
        return ExitCode.CONTINUE

    console = plain_console()
    if campaign.billed:
        _print_bills(console, tables.summary)
    else:
        _print_summary(console, tables.summary)
        for name, summary in set_summaries(tables.costs).items():
            console.print(printable(f"\nOnly {name}/*"))
            _print_summary(console, summary)
    runs = tables.costs[tables.costs["tolerance"] == campaign.tolerances[0]]
    failed = runs[runs["status"] != "ok"]
    if len(failed):
        console.print(
            f"\n{len(failed)} of {len(runs)} runs failed. --retry-failed runs them again."
        )
    for run in failed.head(FAILURES_SHOWN).itertuples():
        headline = str(run.error).partition("\n")[0]
        where = f"{run.solver} on {run.problem}, {run.form}, seed {run.seed}"
        console.print(printable(f"  {where}: {headline}"), soft_wrap=True)
    written = "Tables" if campaign.billed else "Tables and profiles"
    console.print(f"\n{written} are in {campaign.settings.store}", soft_wrap=True)
    return ExitCode.BROKEN if len(failed) == len(runs) else ExitCode.FINISHED


def _print_summary(console: Console, summary: pd.DataFrame) -> None:
    overall = summary[summary["form"] == "all"]
    console.print(
        f"Geometric mean cost, and in brackets how many of {overall['runs'].iloc[0]} were solved"
    )
    for (workers, spread), table in overall.groupby(["workers", "spread"], sort=False):
        tolerances = (f"τ = {tolerance:g}" for tolerance in table["tolerance"].unique())
        header = [_unit(workers, spread), *tolerances]
        rows = [
            [str(solver), *(f"{row.mean_cost:.1f} ({row.solved})" for row in own.itertuples())]
            for solver, own in table.groupby("solver", sort=False)
        ]
        if "breaches" in table:
            header.append("breaches")
            counts = table.groupby("solver", sort=False)["breaches"].first()
            rows = [[*row, f"{count:.0f}"] for row, count in zip(rows, counts, strict=True)]
        print_table(console, header, rows)


def _print_bills(console: Console, summary: pd.DataFrame) -> None:
    console.print("The whole bill: geometric mean cost until the solver stops by itself")
    for (workers, spread, form), table in summary.groupby(
        ["workers", "spread", "form"], sort=False
    ):
        runs: list[Any] = list(table.itertuples())
        title = f"{'all forms' if form == 'all' else form}: {_unit(workers, spread)}"
        header = [title, "bill", f"right of {runs[0].runs}", "false claims", "other minima"]
        rows = [
            [
                str(run.solver),
                f"{run.mean_cost:.1f}",
                *map(str, (run.right, run.false_claims, run.other_minima)),
                *(
                    str(count) if run.judged_bars else ""
                    for count in (run.wrong_bars, run.bars_off)
                ),
            ]
            for run in runs
        ]
        print_table(console, [*header, "wrong bars", "bars not within 10%"], rows)
        for run in runs:
            if not pd.isna(run.ratio):
                fewer = ", but with fewer right answers" if run.right < run.peer_right else ""
                ratio = f" Ratio, {run.best_peer} over {run.solver}: {run.ratio:.2f}{fewer}"
                console.print(printable(ratio), soft_wrap=True)


def _unit(workers: object, spread: object) -> str:
    return "evaluations" if workers == 1 else f"time on {workers} workers, spread {spread:g}"
