"""Starting a private Ray on loopback, or joining one at an address."""

import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

from remu_dist.errors import RemuError
from remu_dist.simulation.sentinel import MARK, Sentinel

LONGEST_TEMP_PATH = 43  # Ray's socket paths must fit in 107 bytes
LOOPBACK = {"127.0.0.1", "localhost", "::1"}
CONNECT_SECONDS = 10


@contextmanager
def private_ray(cpus: int) -> Iterator[None]:
    """Left to its defaults, Ray listens on the LAN and contacts public and cloud-metadata hosts."""
    with _short_temporary_folder() as folder:
        # The presence of this file in HOME is what stops the metadata requests.
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        variables = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_worker_niceness": "0",
            "RAY_memory_monitor_refresh_ms": "0",  # it kills bystanders; the kernel aims better
            "PYTHONUSERBASE": site.getuserbase(),  # or `pip install --user` would move with HOME
        }
        with _environment(variables), _on_loopback(), ExitStack() as stack:
            sentinel = Sentinel(folder)  # Ray's agents would outlive a killed caller by a minute
            stack.callback(sentinel.dismiss)
            stack.callback(_shut_down)
            # SPT_NOENV stops Ray's process titles from overwriting the mark.
            with _environment({"HOME": str(folder), MARK: sentinel.mark, "SPT_NOENV": "1"}):
                _init("local", include_dashboard=False, num_cpus=cpus, _temp_dir=str(folder))
            yield


@contextmanager
def joined(address: str) -> Iterator[None]:
    host, _, port = address.rpartition(":")
    host = host.strip("[]")
    with ExitStack() as stack:
        if host in LOOPBACK:  # else Ray looks for a LAN address, by way of a public DNS server
            stack.enter_context(_on_loopback())
        stack.callback(ray.shutdown)
        try:
            if host:  # Ray itself would go on trying for minutes
                socket.create_connection((host, int(port)), CONNECT_SECONDS).close()
            _init(address)
        except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
            raise RemuError(f"address: cannot join a Ray cluster at {address}: {error}") from error
        yield


def _init(address: str, **options: Any) -> None:
    AuthenticationTokenLoader.instance().reset_cache()  # it may hold an earlier cluster's token
    handler = signal.getsignal(signal.SIGTERM)
    # Ray's processes inherit the blocked signal. So a SIGTERM to the whole job reaches the caller
    # alone, and Ray lives to record what finishes in the grace period.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        ray.init(address, logging_level=logging.ERROR, **options)
    finally:
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)  # Ray's own would exit at once
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _shut_down() -> None:
    """Left alone, Ray would wait a second for each process to obey a SIGTERM."""
    if node := ray._private.worker._global_node:
        node.kill_all_processes = partial(_kill_at_once, node.kill_all_processes)
    ray.shutdown()


def _kill_at_once(kill_all_processes: Callable[..., None], **_: object) -> None:
    kill_all_processes(check_alive=False, allow_graceful=False, wait=True)


@contextmanager
def _on_loopback() -> Iterator[None]:
    """The variable is for Ray's other processes. This one read it when Ray was imported."""
    previous, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
    try:
        with _environment({"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}):
            yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = previous


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _short_temporary_folder() -> Iterator[Path]:
    parent = tempfile.gettempdir()
    fits = len(f"{parent}/remu-12345678") <= LONGEST_TEMP_PATH and parent.isascii()
    with tempfile.TemporaryDirectory(
        prefix="remu-",
        dir=parent if fits and " " not in parent else "/tmp",
        ignore_cleanup_errors=True,
    ) as folder:
        yield Path(folder)
