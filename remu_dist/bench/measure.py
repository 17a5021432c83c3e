"""From traces to costs, and from costs to summaries and profiles. All are plain tables."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from remu_dist.bench.case import Case
from remu_dist.bench.problems.problem import is_constrained
from remu_dist.bench.task import target
from remu_dist.records import Array, Outcome

SETTING = ["workers", "spread"]
INSTANCE = ["problem", "form", "seed"]
MISS_FACTOR = 2  # a miss costs twice the limit


def cost_table(
    cases: Sequence[Case], outcomes: Mapping[str, Outcome], tolerances: Sequence[float]
) -> pd.DataFrame:
    """One row per run and tolerance. `cost` is the time to reach it: infinite for a miss."""
    traces = {case: _trace(outcomes[case.key]) for case in cases}
    lowest: dict[tuple[str, bool], float] = {}
    for case, trace in traces.items():
        if trace is not None:
            lowest[_landscape(case)] = min(lowest.get(_landscape(case), math.inf), trace[-1, 2])
    rows = []
    for case, trace in traces.items():
        outcome, known = outcomes[case.key], case.objective().best
        best = lowest.get(_landscape(case), math.nan) if known is None else known
        rows += [
            {
                **case.setting._asdict(),
                "tolerance": tolerance,
                "solver": case.label,
                "problem": case.problem.name,
                "form": case.form,
                "seed": case.seed,
                "n": len(case.problem.x0),
                "limit": case.limit,
                "cost": math.inf if trace is None else _cost(trace, best, tolerance),
                "evaluations": 0 if trace is None else int(trace[-1, 1]),
                "value": math.nan if trace is None else trace[-1, 2],
                "best": best,
                "status": outcome.verdict.value,
                "error": outcome.error or "",
                **_breaches(case, trace),
            }
            for tolerance in tolerances
        ]
    return pd.DataFrame(rows)


def _trace(outcome: Outcome) -> Array | None:
    return None if outcome.outputs is None else outcome.outputs.reshape(-1, 3)


def _breaches(case: Case, trace: Array | None) -> dict[str, float]:
    if trace is None or not is_constrained(case.problem):
        return {}
    return {"breaches": int(trace[0, 0]), "worst_breach": trace[0, 1]}


def _landscape(case: Case) -> tuple[str, bool]:
    """All forms but one share their noise-free objective."""
    return case.problem.name, case.form == "nondiff"


def _cost(trace: Array, best: float, tolerance: float) -> float:
    records = trace[1:-1]
    reached = records[:, 2] <= target(trace[0, 2], best, tolerance)
    return float(records[reached.argmax(), 0]) if reached.any() else math.inf


def summary_table(costs: pd.DataFrame) -> pd.DataFrame:
    """The geometric mean cost and the number solved: over "all" forms, and for each of several.

    With constrained problems, also how many points broke a bound or a linear constraint.
    """
    both = with_all_forms(costs)
    solved = np.isfinite(both["cost"])
    both = both.assign(
        solved=solved,
        failed=both["status"] != "ok",
        log_cost=np.log(both["cost"].where(solved, MISS_FACTOR * both["limit"])),
    )
    groups = both.groupby([*SETTING, "form", "tolerance", "solver"], sort=False)
    summary = groups.agg(
        mean_cost=("log_cost", "mean"),
        solved=("solved", "sum"),
        runs=("solved", "size"),
        failed=("failed", "sum"),
        **({"breaches": ("breaches", "sum")} if "breaches" in costs else {}),
    )
    return summary.assign(mean_cost=np.exp(summary["mean_cost"])).reset_index()


def set_summaries(costs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A summary for each set, if there are several and every name is like "set/problem"."""
    sets = costs["problem"].str.extract("^([^/]+)/", expand=False)
    if sets.isna().any() or sets.nunique() < 2:
        return {}
    return {str(name): summary_table(own) for name, own in costs.groupby(sets, sort=False)}


def with_all_forms(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run under the form "all", and again under its own if there are several."""
    parts = [runs.assign(form="all"), *([runs] if runs["form"].nunique() > 1 else [])]
    return pd.concat(parts, ignore_index=True)


def profile_table(costs: pd.DataFrame) -> pd.DataFrame:
    """The corners of each profile's staircase: the `share` of instances solved within `x`.

    For "performance", x is the cost over the least of any solver (Dolan and Moré 2002). For "data",
    x is the cost over n + 1 (Moré and Wild 2009).
    """
    least = costs.groupby([*SETTING, "tolerance", *INSTANCE])["cost"].transform("min")
    measures = {"performance": costs["cost"] / least, "data": costs["cost"] / (costs["n"] + 1)}
    columns, rows = [*SETTING, "tolerance", "solver"], []
    for profile, measure in measures.items():
        for group, values in measure.groupby([costs[name] for name in columns], sort=False):
            corners, counts = np.unique(values[np.isfinite(values)], return_counts=True)
            shares = counts.cumsum() / len(values)
            rows += [(profile, *group, *corner) for corner in zip(corners, shares, strict=True)]
    return pd.DataFrame(rows, columns=["profile", *columns, "x", "share"])
