"""Writing a store. Each method is one transaction, on disk before it returns."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from remu_dist.records import Evaluation, Outcome, Proposal, RegionRecord, Request, Stop
from remu_dist.solver.problem.outer_function import OuterFunction
from remu_dist.store import database, formats, locks, rows
from remu_dist.store.definition import Definition
from remu_dist.store.reader import UNDER_WAY, Contents, read_contents

INSERT_EVALUATION = f"INSERT INTO evaluations VALUES (NULL{', ?' * 11})"


@contextmanager
def open_writer(folder: Path, durable: bool) -> Iterator[Writer]:
    """A store that is not `durable` survives a killed process, but not a power cut."""
    with locks.holding(folder, locks.WRITER):
        with database.explained(folder):
            connection = database.open_to_write(folder, formats.RUN, durable)
        with closing(connection):
            yield Writer(connection, folder)


class Writer:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._connection, self._folder = connection, folder

    def is_blank(self) -> bool:
        with self._transaction() as sql:
            return not sql.execute("SELECT 1 FROM run").fetchall()

    def contents(self, outer: OuterFunction | None = None) -> Contents:
        with self._transaction() as sql:
            return read_contents(sql, alive=False, outer=outer)

    def snapshot(self) -> bytes | None:
        with self._transaction() as sql:
            return next((data for (data,) in sql.execute("SELECT data FROM snapshot")), None)

    def _values_under(self, definition: Definition) -> list[float | None]:
        """Of every row, in order of arrival. None where there is none."""
        stored = self._connection.execute("SELECT * FROM evaluations ORDER BY arrival")
        evaluations = (rows.evaluation_from(row[1:])[0] for row in stored)
        values = map(definition.problem.objective.value_of, evaluations)
        return [value if math.isfinite(value) else None for value in values]

    def begin_afresh(
        self, definition: Definition, given: Sequence[Evaluation], pardoned: Sequence[int]
    ) -> None:
        """Start a new search, to which the evaluations so far and `given` are only data."""
        with self._transaction() as sql:
            values = map(definition.problem.objective.value_of, given)
            sql.executemany(INSERT_EVALUATION, map(rows.evaluation_row, given, values))
            sql.execute("DELETE FROM snapshot")
            sql.execute("DELETE FROM regions")
            (count,) = sql.execute("SELECT count(*) FROM evaluations").fetchone()
            self._define(definition)
            self._set(stop=UNDER_WAY._asdict(), inherited=count, pardoned=list(pardoned))
            if definition.problem.options.outer:  # a reader has no function to derive them with
                self._set(values=self._values_under(definition))
            else:
                sql.execute("DELETE FROM run WHERE key = 'values'")

    def carry_on(self, definition: Definition) -> None:
        with self._transaction():
            self._define(definition)
            self._set(stop=UNDER_WAY._asdict())

    def redefine(self, definition: Definition) -> None:
        with self._transaction():
            self._define(definition)

    def dispatch(self, proposal: Request, worker: str, time: float) -> None:
        with self._transaction() as sql:
            row = (*rows.proposal_row(proposal), worker, time)
            sql.execute("INSERT OR REPLACE INTO running VALUES (?, ?, ?, ?, ?, ?)", row)

    def withdraw(self, proposal: Proposal) -> None:
        with self._transaction() as sql:
            sql.execute("DELETE FROM running WHERE id = ?", (proposal.id,))

    def record(self, evaluation: Evaluation, value: float) -> None:
        with self._transaction() as sql:
            sql.execute(INSERT_EVALUATION, rows.evaluation_row(evaluation, value))
            sql.execute("DELETE FROM running WHERE id = ?", (evaluation.proposal.id,))

    def record_loss(self, proposal: Proposal, outcome: Outcome) -> None:
        with self._transaction() as sql:
            row = (proposal.id, outcome.finished, outcome.worker, rows.storable(outcome.error))
            sql.execute("INSERT INTO losses VALUES (?, ?, ?, ?)", row)

    def keep_regions(self, records: Sequence[RegionRecord], in_place_of_all: bool) -> None:
        with self._transaction() as sql:
            if in_place_of_all:
                sql.execute("DELETE FROM regions")
            sql.executemany("INSERT OR REPLACE INTO regions VALUES (?, ?, ?, ?, ?)", records)

    def keep_snapshot(self, data: bytes) -> None:
        with self._transaction() as sql:
            sql.execute("INSERT OR REPLACE INTO snapshot (rowid, data) VALUES (1, ?)", (data,))

    def close_run(self, stop: Stop) -> None:
        with self._transaction():
            self._set(stop=stop._asdict())

    def _define(self, definition: Definition) -> None:
        self._set(definition=definition.to_json())
        if definition.series:
            self._connection.execute("DELETE FROM series")
            insert = "INSERT INTO series VALUES (?, ?, ?, ?, ?, ?, ?)"
            self._connection.executemany(insert, map(rows.series_row, definition.series))

    def _set(self, **values: object) -> None:
        entries = [(key, json.dumps(value)) for key, value in values.items()]
        self._connection.executemany("INSERT OR REPLACE INTO run VALUES (?, ?)", entries)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with database.explained(self._folder), self._connection:
            yield self._connection
