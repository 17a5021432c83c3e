"""How and where a run is carried out, validated once. None of it changes what a result means."""

from __future__ import annotations

import math
import os
import re
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from remu_dist import checks
from remu_dist.errors import mistake

MOST_WORKERS = 4096


@dataclass(frozen=True)
class Settings:
    on_ray: bool = False
    workers: int | None = None  # None on Ray: as many as there is room and use for
    address: str | None = None
    resources: Mapping[str, float] = field(default_factory=lambda: {"CPU": 1.0})
    wait_for_resources: bool = False
    store: Path | None = None
    force: bool = False
    timeout: float | None = None
    max_time: float | None = None
    grace: float = 20.0  # under the 30 s that Slurm and Kubernetes leave between TERM and KILL

    def deadline(self) -> float:
        """When an invocation that starts now must end, in Unix seconds."""
        return time.time() + (self.max_time or math.inf)

    @classmethod
    def checked(cls, given: Mapping[str, Any], on_ray: bool = False) -> Settings:
        rules: dict[str, Callable[[str, Any], Any]] = {
            "workers": _workers,
            "address": _address,
            "resources": _resources,
            "wait_for_resources": checks.flag,
            "store": _folder,
            "force": checks.flag,
            "timeout": checks.positive_number,
            "max_time": checks.positive_number,
            "grace": checks.amount,
        }
        values = {key: rules[key](key, given[key]) for key in rules if given.get(key) is not None}
        on_ray = on_ray or "workers" in values or "address" in values
        if not on_ray and "resources" in values:
            raise mistake("resources", given["resources"], "none unless workers or address is set")
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not on_ray and "timeout" in values and not in_main_thread:
            allowed = "none outside the main thread, unless workers is set"
            raise mistake("timeout", given["timeout"], allowed)
        return cls(on_ray=on_ray, **values)


SETTINGS_KEYWORDS = Settings.__annotations__.keys() - {"on_ray"}


def allotted_cpus() -> int:
    """This job's share of the host, which under a batch system is not the whole of it."""
    process = psutil.Process()
    cpus = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    for name in ("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS"):  # PBS, SGE
        if (share := os.environ.get(name, "")).isdigit() and int(share):
            return min(cpus, int(share))
    return cpus


def _workers(key: str, found: object) -> int:
    if (count := checks.whole_number(key, found, 1)) > MOST_WORKERS:
        raise mistake(
            key, found, f"at most {MOST_WORKERS:,}, which is all that one driver can feed"
        )
    return count


def _address(key: str, found: object) -> str:
    parts = re.fullmatch(r"auto|[^\s/]+:(\d{1,5})", found) if isinstance(found, str) else None
    if parts is None or int(parts[1] or 0) > 65535:
        raise mistake(key, found, "'host:port' of a Ray head node, or 'auto'")
    return parts[0]


def _folder(key: str, found: Any) -> Path:
    if not isinstance(found, str | os.PathLike) or not str(found) or Path(found).is_file():
        raise mistake(key, found, "the path of a folder")
    return Path(found).expanduser().absolute()


def _resources(key: str, found: object) -> dict[str, float]:
    if not isinstance(found, Mapping) or not all(isinstance(name, str) for name in found):
        raise mistake(key, found, "names with amounts, such as {'CPU': 4, 'GPU': 1}")
    resources = {"CPU": 1.0}
    for name, given in found.items():
        amount = checks.amount(f"{key}.{name}", given)
        if (amount > 1 and not amount.is_integer() and name != "memory") or 0 < amount < 1e-4:
            raise mistake(f"{key}.{name}", given, "a whole number, or a fraction from 0.0001 to 1")
        built_in = re.fullmatch("(?:num_)?(cpu|gpu)s?", name.lower())
        resources[built_in[1].upper() if built_in else name] = amount
    return {name: amount for name, amount in resources.items() if amount}
