"""The `history=` argument: earlier evaluations, checked and made into rows."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Mapping
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from remu_dist import checks
from remu_dist.errors import InputError, StoreError, mistake
from remu_dist.records import Array, Context, Evaluation, Kind, Outcome, Request, Verdict, key_of
from remu_dist.result.result import Result, evaluations_of, result_of
from remu_dist.simulation.evaluate import SimulationError, as_outputs
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.reader import read_store
from remu_dist.tables.decoding import read_bytes
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.read import read_table
from remu_dist.tables.structured import table_of
from remu_dist.tables.table import Dialect, Table, TableError

ALLOWED = "a Result, a store's folder, a DataFrame, a table's file, or a list of (x, outputs) pairs"
Pairs = list[tuple[Any, Any]]


def given_evaluations(history: Any, problem: Problem, stacklevel: int) -> list[Evaluation]:
    """The valid rows. One warning counts the rest by their fault."""
    if history is None:
        return []
    given, skipped = earlier_evaluations(history, problem, sources={})
    if skipped:
        warnings.warn(skipped, stacklevel=stacklevel)
    return given


def earlier_evaluations(
    history: Any, problem: Problem, sources: Mapping[str, str]
) -> tuple[list[Evaluation], str | None]:
    """The valid rows, and a count of the rest. A study's store must have the same `sources`."""
    try:
        pairs = [
            (_vector(x), _outputs(y, len(problem.further.names)))
            for x, y in _pairs(history, problem, sources)
        ]
    except (TableError, StoreError) as error:
        raise InputError(f"history: {error}") from None
    counts = Counter(len(outputs) for _, outputs in pairs if _is_finite(outputs))
    commonest = max(counts, key=counts.__getitem__, default=0)
    fixed = problem.objective.output_count
    usual = fixed + len(problem.further.names) if fixed else commonest

    kept: dict[bytes, Evaluation] = {}
    faults: Counter[str] = Counter()
    for x, outputs in pairs:
        if x.shape != problem.space.start.shape or not _is_finite(x):
            faults["without a number for each parameter"] += 1
        elif not problem.space.contains(x):
            faults["outside the bounds" + " or constraints" * bool(problem.space.reduction)] += 1
        elif not _is_finite(outputs) or (
            len(outputs) == usual and problem.objective.fault_in(outputs)
        ):
            faults["with NaN, infinite or missing outputs"] += 1
        elif len(outputs) != usual:
            faults[f"with other than {usual} outputs"] += 1
        elif key_of(x) in kept:
            faults["duplicates"] += 1
        else:
            kept[key_of(x)] = Evaluation(
                Request(len(kept), x, Kind.GIVEN, Context(problem.first_radius)),
                Outcome(Verdict.OK, outputs, None, math.nan, math.nan, ""),
            )
    skipped = ", ".join(f"{number} {fault}" for fault, number in faults.items())
    message = f"history: using {len(kept)} of {len(pairs)} rows; skipped {skipped}"
    return list(kept.values()), message if faults else None


def _pairs(history: Any, problem: Problem, sources: Mapping[str, str]) -> Pairs:
    names, dialect = problem.space.names, Dialect(by_hand=False)
    if isinstance(history, str | os.PathLike):
        if not (path := Path(history).expanduser()).is_dir():
            wanted = [*names, *(f"param_{name}" for name in names)]
            table = read_table(read_bytes(path, path.name), path.name, dialect, wanted)
            return _rows_of(table, problem)
        history = _run_in(path, sources)
    if isinstance(history, Result):
        if sorted(theirs := tuple(history.parameters)[: len(history.x)]) != sorted(names):
            raise mistake("history", theirs, f"a run with the parameters {names}")
        further = problem.further.names
        if tuple(history.outputs) != further and not math.isnan(history.fun):
            raise mistake("history", list(history.outputs), f"the further outputs {list(further)}")
        place_of = {name: place for place, name in enumerate(theirs)}
        order = np.array([place_of[name] for name in names])
        rows = evaluations_of(history)
        return [(each.proposal.x[order], _split(each.outcome.outputs, problem)) for each in rows]
    if hasattr(history, "columns"):
        if not len(history):
            return []
        return _rows_of(table_of(history, "the DataFrame", dialect), problem)
    try:
        return [(x, outputs) for x, outputs in history]
    except (TypeError, ValueError):
        raise mistake("history", history, ALLOWED) from None


def _run_in(folder: Path, sources: Mapping[str, str]) -> Result:
    contents = read_store(folder)
    theirs = contents.definition.sources
    changed = [key for key in {**sources, **theirs} if sources.get(key) != theirs.get(key)]
    if sources and theirs and changed:
        raise InputError(
            f"history: the run in {folder} had another {', '.join(changed)}. "
            "If its evaluations still hold, use --force."
        )
    return result_of(contents)


def _rows_of(table: Table, problem: Problem) -> Pairs:
    """As `remu export` writes them, though the parameters may go by their bare names."""

    def has(name: str) -> bool:
        return table.find(name) is not None

    def numbers(names: list[str]) -> Array:
        if missing := [name for name in names if not has(name)]:
            raise TableError(f"found no column {missing[0]!r} among {table.names}")
        return np.column_stack([numbers_of(table, name, finite=False) for name in names])

    names = problem.space.names
    points = numbers([n if has(n) and not has(f"param_{n}") else f"param_{n}" for n in names])
    spread_out = list(takewhile(has, (f"residual_{index}" for index in count())))
    outputs: Any
    if problem.objective.output_count == 1 or not (has("residuals") or spread_out):
        outputs = numbers([problem.objective.output_column])
    else:
        outputs = table.column("residuals") if has("residuals") else numbers(spread_out)
    if further := problem.further.names:
        titles = [n if has(n) and not has(f"output_{n}") else f"output_{n}" for n in further]
        outputs = zip(outputs, numbers(titles), strict=True)
    return list(zip(points, outputs, strict=True))


def _split(outputs: Array | None, problem: Problem) -> object:
    """As a simulation returns them."""
    further = problem.further
    if outputs is None or not further.names:
        return outputs
    return further.before(outputs), further.of(outputs)


def _outputs(found: object, further: int) -> Array:
    try:
        return as_outputs(found, further) if further else _vector(found)
    except SimulationError:
        return np.empty(0)


def _vector(found: object) -> Array:
    try:
        return checks.numbers("history", found, ALLOWED).ravel()
    except InputError:
        return np.empty(0)


def _is_finite(vector: Array) -> bool:
    return bool(vector.size and np.isfinite(vector).all())
