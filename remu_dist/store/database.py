"""Opening the SQLite file: its schema, its format version, and errors in the user's terms."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from remu_dist.errors import StoreError

FILE_NAME = "results.sqlite"
APPLICATION_ID = int.from_bytes(b"ReMU")
FORMAT_VERSION = 1
BUSY_SECONDS = 120

SCHEMA = f"""
BEGIN IMMEDIATE;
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
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the errors of SQLite and the file system into a `StoreError` that says what to do."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.OperationalError) and not str(error).startswith("no such"):
            raise StoreError(
                f"cannot use the store in {folder}: {error}. Check free space, quota and "
                "permissions, then repeat the command. Every recorded evaluation is kept."
            ) from error
        raise StoreError(
            f"{folder / FILE_NAME} is damaged or is not a store: {error}. "
            "It was left as it is. Restore a copy, or use another folder."
        ) from error
    except OSError as error:
        raise StoreError(f"cannot use {folder} as a store: {error.strerror}") from error


def open_to_write(folder: Path, durable: bool) -> sqlite3.Connection:
    connection = sqlite3.connect(folder / FILE_NAME, timeout=BUSY_SECONDS)
    with _closed_on_error(connection):
        is_new = _is_blank(connection, folder)
        verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        # A rollback journal, because WAL needs shared memory that NFS and Lustre do not give.
        connection.execute("PRAGMA journal_mode = TRUNCATE")
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        if is_new:
            connection.executescript(SCHEMA)
    return connection


def open_to_read(folder: Path) -> sqlite3.Connection:
    path = folder / FILE_NAME
    if not path.is_file():
        raise StoreError(f"no store in {folder}: it has no {FILE_NAME}")
    # Not mode=ro: after a kill, the first reader must roll the unfinished commit back.
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", BUSY_SECONDS, uri=True)
    with _closed_on_error(connection):
        connection.execute("PRAGMA query_only = ON")
        if _is_blank(connection, folder) or not connection.execute("SELECT 1 FROM run").fetchall():
            raise StoreError(f"no store in {folder} yet: its run has not begun")
    return connection


def _is_blank(connection: sqlite3.Connection, folder: Path) -> bool:
    """Whether the file is empty. Anything else must be a store that this version can read."""
    tables, application, version = connection.execute(
        "SELECT (SELECT count(*) FROM sqlite_master), * "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    # SQLite reads a one-byte file as an empty database, and would overwrite it.
    if not (tables or application or version) and (folder / FILE_NAME).stat().st_size != 1:
        return True
    if application != APPLICATION_ID:
        raise sqlite3.DatabaseError("another program wrote it")
    if version != FORMAT_VERSION:
        raise StoreError(
            f"the store in {folder} has format version {version}, and this remu-dist reads "
            f"version {FORMAT_VERSION}. Upgrade remu-dist."
        )
    return False


@contextmanager
def _closed_on_error(connection: sqlite3.Connection) -> Iterator[None]:
    try:
        yield
    except BaseException:
        connection.close()
        raise
