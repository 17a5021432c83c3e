"""Reading a store, even while its run goes on."""

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from remu_dist.records import (
    Evaluation,
    RegionRecord,
    RegionStatus,
    Request,
    Series,
    Status,
    Stop,
    outputs_of,
)
from remu_dist.solver.evidence.output_count import reconciled
from remu_dist.solver.problem.outer_function import OuterFunction, Recorded
from remu_dist.solver.problem.problem import Problem
from remu_dist.store import database, formats, locks, rows
from remu_dist.store.definition import Definition

PAGE_ROWS = 500  # a reader holds up the writer, so it lets go after each page
UNDER_WAY = Stop(Status.RUNNING, "The run is in progress.")
KILLED = Stop(Status.INTERRUPTED, "The run ended without closing its store. It can be continued.")


class InFlight(NamedTuple):
    proposal: Request
    worker: str
    since: float


class Loss(NamedTuple):
    """An attempt that went down with its worker, and was tried again."""

    id: int
    time: float
    worker: str
    error: str


class Incident(NamedTuple):
    """A failure or a loss, as it is shown."""

    time: float
    id: int
    outcome: str
    worker: str
    error: str


@dataclass(frozen=True, eq=False)
class Contents:
    definition: Definition
    stop: Stop
    evaluations: list[Evaluation]  # in order of arrival
    running: list[InFlight]
    losses: list[Loss]
    inherited: int  # how many of the evaluations predate the present settings
    pardoned: list[int]  # ids of failures blamed on the simulation, not on their points
    regions: list[RegionRecord]  # if there are several starts

    @property
    def next_id(self) -> int:
        finished = (each.proposal.id for each in self.evaluations)
        return 1 + max([-1, *finished, *(each.proposal.id for each in self.running)])

    @property
    def spent(self) -> int:
        return sum(each.costs_budget for each in self.evaluations)

    @property
    def incidents(self) -> list[Incident]:
        """Oldest first."""
        failed = ((each.proposal.id, each.outcome) for each in self.evaluations if not each.ok)
        found = [Incident(o.finished, i, o.verdict, o.worker, o.error or "") for i, o in failed]
        found += [
            Incident(o.time, o.id, "lost and retried", o.worker, o.error) for o in self.losses
        ]
        return sorted(found)


def read_store(folder: Path, outer: OuterFunction | None = None) -> Contents:
    """For anyone but the writer. A run that says it is going on, but has no process, was killed."""
    was_claimed = locks.is_claimed(folder)
    with (
        database.explained(folder),
        closing(database.open_to_read(folder, formats.RUN)) as connection,
    ):
        return read_contents(connection, was_claimed or locks.is_claimed(folder), outer)


def read_series(folder: Path) -> list[Series]:
    """A study's observations."""
    with (
        database.explained(folder),
        closing(database.open_to_read(folder, formats.RUN)) as connection,
    ):
        return [rows.series_from(row) for row in database.rows_of(connection, "series")]


def read_contents(
    connection: sqlite3.Connection, alive: bool, outer: OuterFunction | None
) -> Contents:
    try:
        return _decoded(connection, alive, outer)
    except (ValueError, TypeError, KeyError) as error:
        raise sqlite3.DatabaseError(f"a row makes no sense ({error!r})") from error


def _decoded(connection: sqlite3.Connection, alive: bool, outer: OuterFunction | None) -> Contents:
    run = {key: json.loads(value) for key, value in connection.execute("SELECT * FROM run")}
    running = connection.execute("SELECT * FROM running ORDER BY id").fetchall()
    # Before the evaluations, so that every evaluation that these name is among those read.
    losses, regions = (database.rows_of(connection, table) for table in ("losses", "regions"))
    definition, inherited = Definition.from_json(run["definition"], outer), run["inherited"]
    evaluations: list[Evaluation] = []
    query, last = "SELECT * FROM evaluations WHERE arrival > ? ORDER BY arrival LIMIT ?", 0
    finished: dict[int | None, Evaluation] = {}  # by id
    while page := connection.execute(query, (last, PAGE_ROWS)).fetchall():
        for evaluation, value in (rows.evaluation_from(row[1:]) for row in page):
            if evaluation.ok:
                is_old = len(evaluations) < inherited
                now = run["values"][len(evaluations)] if is_old and run.get("values") else value
                evaluation = _as_valued_now(evaluation, definition.problem, value, now, is_old)
            evaluation = evaluation.compacted(finished.get(evaluation.proposal.context.centre_id))
            finished[evaluation.proposal.id] = evaluation
            evaluations.append(evaluation)
        last = page[-1][0]
    stop = Stop(Status(run["stop"]["status"]), run["stop"]["message"])
    return Contents(
        definition,
        KILLED if stop.status is Status.RUNNING and not alive else stop,
        reconciled(evaluations),
        [InFlight(rows.proposal_from(r[:4]), *r[4:]) for r in running if r[0] not in finished],
        [Loss(*row) for row in losses],
        inherited,
        run["pardoned"],
        [RegionRecord(region, RegionStatus(status), *rest) for region, status, *rest in regions],
    )


def _as_valued_now(
    row: Evaluation, problem: Problem, then: float, now: float | None, is_old: bool
) -> Evaluation:
    """A row that `is_old` may have been made under another loss, outer function or limits."""
    objective, outputs = problem.objective, outputs_of(row)
    if now is None:
        return Evaluation(
            row.proposal, row.outcome.as_failure("outer has no value for its outputs")
        )
    if isinstance(outer := problem.options.outer, Recorded):
        outer.note(problem.further.before(outputs), objective.sign * now)
    has_limits = problem.options.limits or row.proposal.context.weights
    # Its smoothed values then mean nothing now.
    return row.unsmoothed() if is_old and (has_limits or objective.value_of(row) != then) else row
