"""A run's evaluations as a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from remu_dist.records import Evaluation
from remu_dist.solver.problem.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


def history_of(
    problem: Problem,
    rows: Sequence[Evaluation],
    has_residuals: bool,
    is_feasible: Callable[[Evaluation], bool],
) -> pd.DataFrame:
    import pandas as pd  # a third of a second that workers and most commands need not spend

    names, objective, further = problem.space.names, problem.objective, problem.further
    points = np.empty((len(rows), len(names)))  # it may be gigabytes, so it is never copied
    for point, row in zip(points, rows, strict=True):
        point[:] = row.proposal.x
    columns: dict[str, object] = {
        "id": np.array([row.proposal.id for row in rows], dtype=int),
        "status": [row.outcome.verdict.value for row in rows],
        "kind": [row.proposal.kind.value for row in rows],
        "value": objective.sign * np.array(list(map(objective.value_of, rows))),
        "started": np.array([row.outcome.started for row in rows]),
        "finished": np.array([row.outcome.finished for row in rows]),
        "worker": [row.outcome.worker for row in rows],
        "error": [row.outcome.error for row in rows],
    }
    table = pd.DataFrame(points, columns=[f"param_{name}" for name in names], copy=False)
    for place, (title, column) in enumerate(pd.DataFrame(columns).items()):
        table.insert(place, title, column)
    if problem.options.has_several_starts:
        table["region"] = pd.array([row.proposal.context.region for row in rows], "Int64")
    if further.names:
        outputs = np.full((len(rows), len(further.names)), np.nan)
        for own, row in zip(outputs, rows, strict=True):
            own[:] = np.nan if (every := row.outcome.outputs) is None else further.of(every)
        table = table.join(pd.DataFrame(outputs, columns=[f"output_{n}" for n in further.names]))
        if problem.options.limits:
            table["violation"] = np.array(list(map(further.violation, outputs)))
            table["feasible"] = np.array(list(map(is_feasible, rows)), bool)
    if has_residuals:
        vectors = (row.outcome.outputs for row in rows)
        table["residuals"] = pd.Series(
            [e if e is None else further.before(e).copy() for e in vectors]
        )
    return table
