"""The `history=` argument: earlier evaluations, checked and made into rows."""

import math
import warnings
from collections import Counter
from typing import Any

import numpy as np

from remu_dist.errors import InputError, mistake
from remu_dist.records import Array, Basis, Evaluation, Kind, Objective, Outcome, Proposal, Verdict
from remu_dist.result import Result
from remu_dist.solver import checks
from remu_dist.solver.problem import Problem

ALLOWED = "a Result, a DataFrame like a result's history, or a list of (x, outputs) pairs"


def given_evaluations(history: Any, problem: Problem) -> list[Evaluation]:
    """The valid rows. One warning counts the rest by their fault."""
    if history is None:
        return []
    pairs = [(_vector(x), _vector(outputs)) for x, outputs in _pairs(history, problem)]
    counts = Counter(len(outputs) for _, outputs in pairs if _is_finite(outputs))
    usual = (
        1
        if problem.objective is Objective.SCALAR
        else max(counts, key=counts.__getitem__, default=0)
    )

    kept: dict[tuple[float, ...], Evaluation] = {}
    faults: Counter[str] = Counter()
    for x, outputs in pairs:
        if x.shape != problem.space.start.shape or not _is_finite(x):
            faults["without a number for each parameter"] += 1
        elif not problem.space.contains(x):
            faults["outside the bounds"] += 1
        elif not _is_finite(outputs) or math.isinf(problem.objective.of(outputs)):
            faults["with NaN, infinite or missing outputs"] += 1
        elif len(outputs) != usual:
            faults[f"with other than {usual} outputs"] += 1
        elif tuple(x) in kept:
            faults["duplicates"] += 1
        else:
            kept[tuple(x)] = Evaluation(
                Proposal(len(kept), x, Kind.GIVEN, Basis(problem.first_radius)),
                Outcome(Verdict.OK, outputs, None, math.nan, math.nan, ""),
                problem.objective.of(outputs),
            )
    if faults:
        skipped = ", ".join(f"{count} {fault}" for fault, count in faults.items())
        message = f"history: using {len(kept)} of {len(pairs)} rows; skipped {skipped}"
        warnings.warn(message, stacklevel=4)
    return list(kept.values())


def _pairs(history: Any, problem: Problem) -> list[tuple[Any, Any]]:
    names = problem.space.names
    if isinstance(history, Result):
        if (theirs := history._problem.space.names) != names:
            raise mistake("history", theirs, f"a run with the parameters {names}")
        return [(each.proposal.x, each.outcome.outputs) for each in history._evaluations]
    if hasattr(history, "columns"):
        squares = problem.objective is Objective.LEAST_SQUARES
        needed = [*(f"param_{name}" for name in names), "residuals" if squares else "value"]
        if missing := [column for column in needed if column not in history.columns]:
            raise InputError(f"history: found no column {missing[0]!r}; expected {needed}")
        return list(zip(history[needed[:-1]].to_numpy(), history[needed[-1]], strict=True))
    try:
        return [(x, outputs) for x, outputs in history]
    except (TypeError, ValueError):
        raise mistake("history", history, ALLOWED) from None


def _vector(found: object) -> Array:
    try:
        return checks.numbers("history", found, ALLOWED).ravel()
    except InputError:
        return np.empty(0)


def _is_finite(vector: Array) -> bool:
    return bool(vector.size and np.isfinite(vector).all())
