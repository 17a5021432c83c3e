"""A script that runs one program and leaves none of its processes behind, whoever dies first.

It reads its orders from a socket to the worker and answers with the exit code. If more comes
down that socket, for a time-out, it kills the program's whole family. If the socket closes, as when
the worker dies, it also removes the folder. It imports only the standard library, to start quickly.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    line = socket.socket(fileno=int(sys.argv[1]))
    if os.fork():  # Ray kills a worker's own children, so the guard must not be one
        os._exit(0)
    os.setsid()
    if sys.platform == "linux":  # orphans come to the guard, even those that call setsid
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    # A batch system signals every process, and the guard must be the last to go. Handlers, unlike
    # ignored or blocked signals, are not passed on to the program.
    heard: set[int] = set()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGCHLD):
        signal.signal(number, lambda number, _: heard.add(number))
    signal.pthread_sigmask(signal.SIG_SETMASK, [])

    orders = json.loads(line.makefile().readline())
    answer = _run(orders, line)
    if answer is None:
        shutil.rmtree(orders["folder"], ignore_errors=True)
    else:
        answer["job_ending"] = signal.SIGTERM in heard
    with suppress(OSError):
        line.sendall(json.dumps(answer).encode() + b"\n")


def _run(orders: dict[str, Any], line: socket.socket) -> dict[str, object] | None:
    wakeup, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.fileno())
    try:
        program = subprocess.Popen(
            orders["command"], cwd=orders["folder"], env=orders["environment"], process_group=0
        )
    except OSError as error:
        return {"error": error.strerror}
    try:
        while program.poll() is None:
            if line in select.select([line, wakeup], [], [])[0]:
                return {"error": "stopped"} if _is_open(line) else None
            wakeup.recv(4096)
        return {"code": program.returncode}
    finally:
        _kill_family(program.pid)


def _is_open(line: socket.socket) -> bool:
    with suppress(OSError):
        return bool(line.recv(4096))
    return False


def _kill_family(group: int) -> None:
    """Each child killed hands its own children to the guard, until there are none."""
    with suppress(OSError):
        os.killpg(group, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0]:
                continue
            for child in _children():
                with suppress(OSError):
                    os.kill(child, signal.SIGKILL)
            os.waitpid(-1, 0)


def _children() -> list[int]:
    children = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat.read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                children.append(int(stat.parent.name))
    return children


if __name__ == "__main__":
    main()
