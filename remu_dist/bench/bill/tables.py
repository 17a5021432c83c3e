"""From judged runs to a table of bills, and from that to a summary with ratios."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from remu_dist.bench.bill.case import Bill
from remu_dist.bench.bill.judge import Bars, Finding
from remu_dist.bench.case import Case
from remu_dist.bench.measure import SETTING, with_all_forms
from remu_dist.records import Outcome

WRONG_ANSWER = 200  # its cost, per n + 1


def bill_table(cases: Sequence[Case], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """One row per run. `time` is what it took, and `cost` what it is charged."""
    rows = []
    for case in cases:
        outcome, count = outcomes[case.key], len(case.problem.x0)
        time, evaluations, judgement = Bill.stored(outcome.outputs)
        rows.append(
            {
                **case.setting._asdict(),
                "tolerance": case.tolerance,
                "solver": case.label,
                "problem": case.problem.name,
                "form": case.form,
                "seed": case.seed,
                "n": count,
                "cost": time if judgement.finding is Finding.RIGHT else WRONG_ANSWER * (count + 1),
                "time": time,
                "evaluations": evaluations,
                "answer": _word(judgement.finding),
                "success": judgement.success,
                "bars": _word(judgement.bars),
                "value": judgement.value,
                "best": case.problem.best,
                "allowance": judgement.allowance,
                "status": outcome.verdict.value,
                "error": outcome.error or "",
            }
        )
    return pd.DataFrame(rows)


def bill_summary(bills: pd.DataFrame, ours: Collection[str]) -> pd.DataFrame:
    """Over "all" forms, and for each of several. Solvers not labelled in `ours` are the peers."""
    both = with_all_forms(bills)
    answer, bars = both["answer"], both["bars"]
    counts = {
        "right": answer == _word(Finding.RIGHT),
        "false_claims": answer == _word(Finding.FALSE_CLAIM),
        "other_minima": answer == _word(Finding.OTHER_MINIMUM),
        "judged_bars": bars != _word(Bars.NOT_JUDGED),
        "wrong_bars": bars == _word(Bars.WRONG),
        "bars_off": bars.isin([_word(Bars.WRONG), _word(Bars.EXCUSED)]),
        "failed": both["status"] != "ok",
    }
    # An answer that cost nothing would make the mean zero, whatever the others cost.
    both = both.assign(log_cost=np.log(both["cost"].where(both["cost"] > 0, 1)), **counts)
    groups = both.groupby([*SETTING, "form", "solver"], sort=False)
    summary = groups.agg(
        mean_cost=("log_cost", "mean"),
        runs=("cost", "size"),
        **{name: (name, "sum") for name in counts},
    )
    return _with_ratios(summary.assign(mean_cost=np.exp(summary["mean_cost"])).reset_index(), ours)


def _with_ratios(summary: pd.DataFrame, ours: Collection[str]) -> pd.DataFrame:
    group, is_ours = [*SETTING, "form"], summary["solver"].isin(ours)
    cheapest = summary[~is_ours].sort_values("mean_cost", kind="stable").drop_duplicates(group)
    peers = summary[group].merge(cheapest, on=group, how="left")
    return summary.assign(
        best_peer=peers["solver"].where(is_ours),
        peer_right=peers["right"].where(is_ours).astype("Int64"),
        ratio=(peers["mean_cost"] / summary["mean_cost"]).where(is_ours),
    )


def _word(member: Finding | Bars) -> str:
    return member.name.lower().replace("_", " ")
