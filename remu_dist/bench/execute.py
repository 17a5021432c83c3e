"""Running what a campaign still lacks, and writing its tables and pictures."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from remu_dist.bench.bill.tables import bill_summary, bill_table
from remu_dist.bench.load import Campaign
from remu_dist.bench.measure import SETTING, cost_table, profile_table, summary_table
from remu_dist.bench.plots import draw_profile
from remu_dist.bench.solvers import OURS
from remu_dist.bench.task import Setting
from remu_dist.records import Outcome, Verdict
from remu_dist.runtime.watcher import Watcher
from remu_dist.store.campaign import open_campaign
from remu_dist.store.database import explained
from remu_dist.text import not_a_formula


class Tables(NamedTuple):
    costs: pd.DataFrame
    summary: pd.DataFrame


def run_campaign(campaign: Campaign, watcher: Watcher, retry_failed: bool) -> Tables | None:
    """None if it was stopped with runs still to do."""
    folder = campaign.settings.store
    assert folder is not None
    with open_campaign(folder) as store:
        stored = store.outcomes().items()
        done = {key for key, outcome in stored if outcome.verdict is Verdict.OK or not retry_failed}
        wanted = {case.key: case for case in campaign.cases}
        # The largest first, so that no worker is left alone with a long run at the end.
        todo = sorted(
            (case for key, case in wanted.items() if key not in done),
            key=lambda case: -len(case.problem.x0),
        )
        watcher.display.note(
            f"{len(wanted)} runs: {len(wanted) - len(todo)} stored, {len(todo)} to do."
        )

        def record(number: int, outcome: Outcome) -> None:
            store.record(todo[number].key, outcome)
            done.add(todo[number].key)

        if todo:
            from remu_dist.runtime.ray.batch import run_batch  # importing Ray takes a second

            with suppress(KeyboardInterrupt), watcher.catching_signals():
                run_batch(
                    lambda number: todo[number].run(), len(todo), record, campaign.settings, watcher
                )
        if not wanted.keys() <= done:
            return None
        with explained(folder):
            return _report(campaign, store.outcomes(), folder)


def _report(campaign: Campaign, outcomes: Mapping[str, Outcome], folder: Path) -> Tables:
    if campaign.billed:
        costs = bill_table(campaign.cases, outcomes)
        ours = {case.label for case in campaign.cases if case.solver.name == OURS}
        tables = Tables(costs, bill_summary(costs, ours))
    else:
        costs = cost_table(campaign.cases, outcomes, campaign.tolerances)
        tables = Tables(costs, summary_table(costs))
    for name, table in tables._asdict().items():
        _write(table, folder / f"{name}.csv")
    if not campaign.billed:
        _report_profiles(campaign, profile_table(costs), folder)
    return tables


def _write(table: pd.DataFrame, path: Path) -> None:
    table.map(not_a_formula).to_csv(path, index=False)


def _report_profiles(campaign: Campaign, profiles: pd.DataFrame, folder: Path) -> None:
    _write(profiles, folder / "profiles.csv")
    solvers = list(dict.fromkeys(case.label for case in campaign.cases))
    settings = list(dict.fromkeys(case.setting for case in campaign.cases))
    for setting in settings:
        corners = profiles[(profiles[SETTING] == list(setting)).all(axis=1)]
        for profile in ("performance", "data"):
            stem = folder / f"{profile}{_suffix(setting)}"
            own = corners[corners["profile"] == profile]
            draw_profile(profile, own, solvers, campaign.tolerances, setting, stem)


def _suffix(setting: Setting) -> str:
    return f"-{setting.workers}-workers-spread-{setting.spread:g}" if setting.workers > 1 else ""
