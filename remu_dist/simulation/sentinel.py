"""A process that waits for another to die, then kills what that one started.

Those processes are known by a mark in their environment, or by their process group. This file is
also run as a script, so it imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

MARK = "REMU_SENTINEL_MARK"

_lifelines: set[int] = set()  # never written to: a sentinel acts when its lifeline closes


def _drop_lifelines() -> None:
    while _lifelines:
        os.close(_lifelines.pop())


os.register_at_fork(after_in_child=_drop_lifelines)


class Sentinel:
    """Watches this process. Whatever has MARK=`mark` in its environment will not outlive it.

    `scrap` is removed too, if it is a folder or an empty file.
    """

    def __init__(self, scrap: Path, group: int = 0) -> None:
        self.mark = os.urandom(12).hex()
        theirs, self._lifeline = os.pipe()
        _lifelines.add(self._lifeline)
        command = [sys.executable, "-I", "-S", __file__, self.mark, str(scrap), str(group)]
        subprocess.run(command, stdin=theirs, start_new_session=True, env=unmarked(), check=True)
        os.close(theirs)

    def dismiss(self) -> None:
        """Kill the marked processes now, and let the sentinel go."""
        _kill_marked(self.mark)
        _lifelines.remove(self._lifeline)
        os.close(self._lifeline)


def unmarked() -> dict[str, str]:
    """The environment for a process that clears up, and so must be left to finish."""
    return {name: value for name, value in os.environ.items() if name != MARK}


def _keep_watch(mark: str, scrap: Path, group: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if os.fork():  # Ray kills a worker's own children, so the sentinel must not be one
        os._exit(0)
    sys.stdin.read()
    if group:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    _kill_marked(mark)
    with suppress(OSError):
        if scrap.is_dir():
            shutil.rmtree(scrap, ignore_errors=True)
        elif not scrap.stat().st_size:
            scrap.unlink()


def _kill_marked(mark: str) -> None:
    for _ in range(10):  # again, in case one forked while the others were being killed
        found = False
        for environment in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                if f"{MARK}={mark}".encode() in environment.read_bytes():
                    os.kill(int(environment.parent.name), signal.SIGKILL)
                    found = True
        if not found:
            return


if __name__ == "__main__":
    _keep_watch(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
