"""One run per folder. The kernel frees a dead holder's lock, so none is ever stale.

There are two locks. The caller holds the claim from before Ray starts, so a second caller is
refused at once. The writer holds its own, because a driver actor outlives a killed caller by a few
seconds, and the next run must wait for it.
"""

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from remu_dist.errors import StoreError
from remu_dist.store.database import explained


class Lock(NamedTuple):
    file_name: str
    patience: float  # seconds


CLAIM = Lock("run.lock", 2.0)
WRITER = Lock("writer.lock", 90.0)

_descriptors: set[int] = set()


def _release_in_child() -> None:
    """A forked child shares its parent's locks, and as an orphan would hold them for ever."""
    while _descriptors:
        os.close(_descriptors.pop())


os.register_at_fork(after_in_child=_release_in_child)


@contextmanager
def holding(folder: Path, lock: Lock) -> Iterator[None]:
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / lock.file_name, os.O_RDWR | os.O_CREAT, 0o666)
    _descriptors.add(descriptor)
    try:
        _acquire(descriptor, folder, lock)
        holder = f"process {os.getpid()} on {socket.gethostname()}, since {time.ctime()}"
        with suppress(OSError):  # only a courtesy: on a full disk the store's own error says more
            os.ftruncate(descriptor, 0)
            os.write(descriptor, holder.encode())
        yield
    finally:
        _descriptors.discard(descriptor)
        os.close(descriptor)


def is_claimed(folder: Path) -> bool:
    try:
        with (folder / CLAIM.file_name).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _acquire(descriptor: int, folder: Path, lock: Lock) -> None:
    deadline = time.monotonic() + lock.patience
    while time.monotonic() < deadline:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        except OSError as error:
            raise StoreError(
                f"cannot lock {folder}: {error.strerror}. A store needs a file system with locks; "
                "on Lustre that is the flock mount option."
            ) from error
        else:
            return
    holder = os.pread(descriptor, 500, 0).decode(errors="replace") or "another process"
    raise StoreError(
        f"the store in {folder} is in use by {holder}. Let that run end, or use another folder."
    )
