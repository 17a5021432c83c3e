"""A campaign's store: one row per finished run, under a key that says all that decided it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from remu_dist.records import Outcome
from remu_dist.store import database, formats, locks, rows


@contextmanager
def open_campaign(folder: Path) -> Iterator[CampaignStore]:
    with locks.holding(folder, locks.CLAIM):
        with database.explained(folder):
            connection = database.open_to_write(folder, formats.CAMPAIGN, durable=True)
        with closing(connection):
            yield CampaignStore(connection, folder)


class CampaignStore:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._connection, self._folder = connection, folder

    def outcomes(self) -> dict[str, Outcome]:
        with database.explained(self._folder):
            found = self._connection.execute("SELECT * FROM runs").fetchall()
        return {row[0]: rows.outcome_from(row[1:]) for row in found}

    def record(self, key: str, outcome: Outcome) -> None:
        with database.explained(self._folder), self._connection as sql:
            row = (key, *rows.outcome_row(outcome))
            sql.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", row)
