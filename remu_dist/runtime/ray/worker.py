"""The worker actor: one evaluation at a time. It never opens the store."""

import faulthandler
import os
import secrets
import signal
import socket
import tempfile
from pathlib import Path
from typing import NamedTuple, NoReturn

import ray

from remu_dist.errors import RemuError
from remu_dist.records import Array, Outcome
from remu_dist.runtime.ray.payload import Payload
from remu_dist.simulation.evaluate import LONGEST_ERROR, evaluate
from remu_dist.simulation.functions import set_up
from remu_dist.simulation.sentinel import MARK, Sentinel


class Identity(NamedTuple):
    name: str
    node: str
    last_words: str  # a file on that node


class Worker:
    """Ray does not say how an actor died. So a worker that its own simulation brings down leaves
    last words, and one that dies without any was killed from outside.
    """

    def load(self, payload: Payload, timeout: float | None) -> Identity | RemuError:
        """Not in a constructor, whose errors Ray prints, even if the run has ended meanwhile."""
        try:
            self._settle_in()
            self._simulation, self._timeout = payload.unpack(), timeout
            set_up(self._simulation)
        except RemuError as error:
            return error
        except Exception as error:
            return RemuError(f"a worker cannot load the simulation: {error!r}")
        return self._identity

    def identity(self) -> Identity:
        return self._identity

    def evaluate(self, x: Array) -> Outcome:
        return evaluate(self._simulation, x, self._identity.name, self._timeout)

    def _settle_in(self) -> None:
        path = Path(tempfile.gettempdir(), f"remu-crash-{secrets.token_hex(8)}")
        name = f"{socket.gethostname()}:{os.getpid()}"
        self._identity = Identity(name, ray.get_runtime_context().get_node_id(), str(path))
        if os.getpgrp() != os.getpid():
            os.setpgrp()
        os.environ[MARK] = Sentinel(path, group=os.getpid()).mark
        # Only now is there someone to remove it.
        self._last_words = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        faulthandler.enable(self._last_words, all_threads=False)
        self._report_hard_exits()
        # Ray turns SIGTERM into SystemExit, which would pass for the simulation's own failure.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])

    def _report_hard_exits(self) -> None:
        hard_exit, worker = os._exit, os.getpid()

        def reporting_exit(status: int) -> NoReturn:
            if os.getpid() == worker:  # forked children end this way too
                os.write(self._last_words, f"exited with code {status}".encode())
            hard_exit(status)

        os._exit = reporting_exit


def read_last_words(path: str) -> str:
    """Run on a dead worker's node."""
    try:
        words = Path(path).read_text(errors="replace")
        Path(path).unlink()
    except OSError:
        return ""
    return words.replace("\n\n", "\n").strip()[:LONGEST_ERROR]
