"""The two kinds of store. docs/store.md describes them. A released format never changes."""

from typing import NamedTuple


class Format(NamedTuple):
    file_name: str
    application_id: int
    steps: tuple[str, ...]  # SQL that takes each version to the next, starting from an empty file

    @property
    def version(self) -> int:
        return len(self.steps)


RUN = Format(
    "results.sqlite",
    int.from_bytes(b"ReMU"),
    steps=(
        """
CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE evaluations (
    arrival INTEGER PRIMARY KEY,
    id INTEGER NOT NULL UNIQUE, x BLOB NOT NULL, kind TEXT NOT NULL, basis TEXT NOT NULL,
    status TEXT NOT NULL, outputs BLOB, error TEXT, started REAL, finished REAL,
    worker TEXT NOT NULL, value REAL
);
CREATE TABLE running (
    id INTEGER PRIMARY KEY, x BLOB NOT NULL, kind TEXT NOT NULL, basis TEXT NOT NULL,
    worker TEXT NOT NULL, since REAL NOT NULL
);
CREATE TABLE losses (id INTEGER NOT NULL, time REAL NOT NULL, worker TEXT NOT NULL, error TEXT);
CREATE TABLE snapshot (data BLOB NOT NULL);
""",
        """
CREATE TABLE regions (
    region INTEGER PRIMARY KEY,
    fate TEXT NOT NULL, centre_id INTEGER, value REAL, merged_into INTEGER
);
CREATE TABLE series (
    name TEXT NOT NULL, key_name TEXT NOT NULL, key_kind TEXT NOT NULL, keys TEXT NOT NULL,
    observed BLOB NOT NULL, sigma BLOB NOT NULL, places BLOB NOT NULL
);
""",
        "",  # the same tables, with kinds, keys and a status that format 2's readers do not know
    ),
)

CAMPAIGN = Format(
    "campaign.sqlite",
    int.from_bytes(b"ReMB"),
    steps=(
        """
CREATE TABLE runs (
    key TEXT PRIMARY KEY,
    status TEXT NOT NULL, trace BLOB, error TEXT, started REAL, finished REAL, worker TEXT NOT NULL
);
""",
    ),
)
