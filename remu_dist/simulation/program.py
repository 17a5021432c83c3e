"""Running an external program, with no shell, under a guard."""

import json
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from remu_dist.simulation.evaluate import KilledFromOutsideError, OutOfTime, SimulationError
from remu_dist.simulation.sentinel import unmarked

STDOUT, STDERR = "remu-stdout.txt", "remu-stderr.txt"
TAIL_BYTES = 2000
OUTSIDE_SIGNALS = {signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT}
GUARD = Path(__file__).with_name("guard.py")


def run_program(command: Sequence[str], folder: Path) -> None:
    """Returns if it exits with 0. Its two streams are left in the folder, as STDOUT and STDERR."""
    ours, theirs = socket.socketpair()
    with ours, ours.makefile() as answers:
        with theirs, (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
            subprocess.run(
                [sys.executable, "-I", "-S", GUARD, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
                env=unmarked(),
            )
        environment = {**os.environ, "PWD": str(folder)}
        orders = {"command": list(command), "folder": str(folder), "environment": environment}
        try:
            ours.sendall(json.dumps(orders).encode() + b"\n")
            answer = answers.readline()
        except ConnectionError:
            answer = ""
        except OutOfTime:
            with suppress(OSError):
                ours.sendall(b"stop")  # unlike hanging up, it leaves the folder
            raise
        finally:  # after a time-out or Ctrl-C too: hang up, and wait until the guard has cleared up
            with suppress(OSError):
                ours.shutdown(socket.SHUT_WR)
                ours.settimeout(10)
                ours.recv(4096)
    if not answer:
        raise KilledFromOutsideError("the program's guard process was killed")
    _raise_for(json.loads(answer), command[0])


def last_output(folder: Path) -> str:
    """The end of standard error; or of standard output, where many Fortran codes complain."""
    for name, label in ((STDERR, "stderr"), (STDOUT, "stdout")):
        with suppress(OSError), (folder / name).open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - TAIL_BYTES))
            if tail := stream.read().decode(errors="replace").strip():
                return f"End of {label}:\n{tail}"
    return ""


def _raise_for(answer: dict[str, int], program: str) -> None:
    if "error" in answer:
        raise SimulationError(f"cannot start {program}: {answer['error']}")
    code = answer["code"]
    if code and answer["job_ending"]:  # wrappers and mpirun turn the signal into an exit code
        raise KilledFromOutsideError("the whole job was told to end")
    if code > 0:
        raise SimulationError(f"exit code {code}")
    if code < 0:
        failure = KilledFromOutsideError if -code in OUTSIDE_SIGNALS else SimulationError
        raise failure(f"killed by signal {-code} ({signal.strsignal(-code)})")
