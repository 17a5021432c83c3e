"""Waiting on real processes."""

import sys
import time
from contextlib import suppress

import psutil

import remu_dist as remu

REMU = [sys.executable, "-m", "remu_dist"]


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return answer


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def recorded(store):
    with suppress(remu.StoreError):
        return remu.load(store).nfev
    return 0


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []
