"""A process has one Ray, which its runs share. The first connects, and the last disconnects."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field

import ray

from remu_dist.errors import mistake
from remu_dist.runtime.ray.cluster import joined, private_ray


@dataclass
class _Shared:
    lock: threading.Lock = field(default_factory=threading.Lock)
    stack: ExitStack = field(default_factory=ExitStack)
    address: str | None = None
    holders: int = 0


_shared = _Shared()


@contextmanager
def connected(address: str | None, cpus: int) -> Iterator[bool]:
    """Leaves things as they were found. `cpus` is the size of a private Ray, if one is needed.

    Gives whether this run is a guest on a private Ray that was sized for another.
    """
    with ExitStack() as stack:
        with _shared.lock:
            is_shared = _shared.holders > 0
            if is_shared and address != _shared.address:
                allowed = f"{_shared.address!r}, as for the run that this process has under way"
                raise mistake("address", address, allowed)
            is_first = not is_shared and not ray.is_initialized()
            if is_first:
                _enter(private_ray(cpus) if address is None else joined(address))
                _shared.address = address
            if is_first or is_shared:
                _shared.holders += 1
                stack.callback(_leave)
        yield is_shared and address is None


def home() -> str | None:
    """Under the lock, since a private Ray has a stand-in while it starts."""
    with _shared.lock:
        return os.environ.get("HOME")


def _enter(connection: AbstractContextManager[None]) -> None:
    """Ray dies with the thread that started it, and this one's run may not be the last."""
    is_main = threading.current_thread() is threading.main_thread()
    _shared.stack.enter_context(connection if is_main else _on_a_thread_of_its_own(connection))


@contextmanager
def _on_a_thread_of_its_own(connection: AbstractContextManager[None]) -> Iterator[None]:
    """Not an executor's, which would end with the main thread while other runs go on."""
    entered, released = Future[None](), threading.Event()

    def keep() -> None:
        try:
            with connection:
                entered.set_result(None)
                released.wait()
        except BaseException as error:
            if entered.done():
                raise
            entered.set_exception(error)

    keeper = threading.Thread(target=keep, name="remu-ray", daemon=True)
    keeper.start()
    try:
        yield entered.result()
    finally:
        released.set()
        keeper.join()


def _leave() -> None:
    with _shared.lock:
        _shared.holders -= 1
        if not _shared.holders:
            _shared.stack.close()
