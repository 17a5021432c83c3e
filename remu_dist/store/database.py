"""Opening the SQLite file: its format version, and errors in the user's terms."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from remu_dist.errors import StoreError
from remu_dist.store.formats import Format

BUSY_SECONDS = 120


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
            f"the file in {folder} is damaged or is not a store: {error}. "
            "It was left as it is. Restore a copy, or use another folder."
        ) from error
    except OSError as error:
        raise StoreError(f"cannot use {folder} as a store: {error.strerror}") from error


def open_to_write(folder: Path, kind: Format, durable: bool) -> sqlite3.Connection:
    connection = sqlite3.connect(folder / kind.file_name, timeout=BUSY_SECONDS)
    with _closed_on_error(connection):
        version = _version(connection, folder, kind)
        verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        # A rollback journal, because WAL needs shared memory that NFS and Lustre do not give.
        connection.execute("PRAGMA journal_mode = TRUNCATE")
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        if upgrade := "".join(kind.steps[version:]):
            connection.executescript(
                f"BEGIN IMMEDIATE; {upgrade} PRAGMA application_id = {kind.application_id};"
                f"PRAGMA user_version = {kind.version}; COMMIT;"
            )
    return connection


def open_to_read(folder: Path, kind: Format) -> sqlite3.Connection:
    path = folder / kind.file_name
    if not path.is_file():
        raise StoreError(f"no store in {folder}: it has no {kind.file_name}")
    # Not mode=ro: after a kill, the first reader must roll the unfinished commit back.
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?mode=rw", timeout=BUSY_SECONDS, uri=True
    )
    with _closed_on_error(connection):
        connection.execute("PRAGMA query_only = ON")
        if (
            not _version(connection, folder, kind)
            or not connection.execute("SELECT 1 FROM run").fetchall()
        ):
            raise StoreError(f"no store in {folder} yet: its run has not begun")
    return connection


def rows_of(connection: sqlite3.Connection, table: str) -> list[tuple[Any, ...]]:
    """Readers upgrade nothing, so a table that came with a later format may be absent."""
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchall():
        return []
    return connection.execute(f"SELECT * FROM {table} ORDER BY rowid").fetchall()


def _version(connection: sqlite3.Connection, folder: Path, kind: Format) -> int:
    """0 for an empty file. Anything else must be a store that this version can read."""
    tables, application, version = connection.execute(
        "SELECT (SELECT count(*) FROM sqlite_master), * "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    # SQLite reads a one-byte file as an empty database, and would overwrite it.
    if not (tables or application or version) and (folder / kind.file_name).stat().st_size != 1:
        return 0
    if application != kind.application_id:
        raise sqlite3.DatabaseError("another program wrote it")
    if not 1 <= version <= kind.version:
        raise StoreError(
            f"the store in {folder} has format version {version}, and this remu-dist reads "
            f"versions up to {kind.version}. Upgrade remu-dist."
        )
    return int(version)


@contextmanager
def _closed_on_error(connection: sqlite3.Connection) -> Iterator[None]:
    try:
        yield
    except BaseException:
        connection.close()
        raise
