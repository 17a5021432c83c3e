"""A process that waits for a worker to die, then kills whatever its Python simulation started.

Those processes are known by the worker's process group, or by a mark in their environment if they
have left it. This file is also run as a script, so it imports only the standard library.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

MARK = "REMU_WORKER_MARK"


def post_sentinel(scrap: Path) -> None:
    """Call once in a worker. The file `scrap` is removed at its death, unless it was written to."""
    os.environ[MARK] = ""
    if os.getpgrp() != os.getpid():
        os.setpgrp()
    mark = os.urandom(12).hex()
    theirs, ours = os.pipe()  # `ours` is never written to: it closes when the worker dies
    command = [sys.executable, "-I", "-S", __file__, str(os.getpid()), mark, str(scrap)]
    subprocess.run(command, stdin=theirs, start_new_session=True, check=True)
    os.close(theirs)
    held = [ours]
    os.register_at_fork(after_in_child=lambda: os.close(held.pop()) if held else None)
    os.environ[MARK] = mark


def _keep_watch(group: int, mark: str, scrap: Path) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if os.fork():  # Ray kills a worker's own children, so the sentinel must not be one
        os._exit(0)
    sys.stdin.read()
    with suppress(OSError):
        os.killpg(group, signal.SIGKILL)
    for _ in range(10):  # again, in case one forked while the others were killed
        if not _kill_marked(f"{MARK}={mark}".encode()):
            break
    with suppress(OSError):
        if not scrap.stat().st_size:
            scrap.unlink()


def _kill_marked(mark: bytes) -> bool:
    found = False
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if mark in environment.read_bytes():
                os.kill(int(environment.parent.name), signal.SIGKILL)
                found = True
    return found


if __name__ == "__main__":
    _keep_watch(int(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
