"""What the cluster has room for."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import psutil
import ray

from remu_dist.errors import RemuError
from remu_dist.runtime.ray.cluster import connected
from remu_dist.runtime.settings import Settings
from remu_dist.runtime.watcher import Display


@contextmanager
def staffed(settings: Settings, useful: int, display: Display) -> Iterator[int]:
    """Connect, and give the size of the pool: as asked, or what fits, up to `useful`."""
    request = settings.resources
    each = request.get("CPU", 0)
    cpus = settings.workers * each if settings.workers else max(allotted_cpus(), each)
    with connected(settings.address, math.ceil(cpus)):
        room = room_for(request)
        if not room and not settings.wait_for_resources:
            raise RemuError(
                f"resources: {shortage(request)}. Ask for less, or set "
                "wait_for_resources if an autoscaler will add such a node."
            )
        workers = settings.workers or int(min(room or math.inf, useful))
        if room < workers:
            display.warn(
                f"The cluster has room for {room:g} of {workers} workers. "
                "The rest start when it grows."
            )
        yield workers


def allotted_cpus() -> int:
    """This job's share of the host, which under a batch system is not the whole of it."""
    process = psutil.Process()
    cpus = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    for name in ("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS"):  # PBS, SGE
        if (share := os.environ.get(name, "")).isdigit() and int(share):
            return min(cpus, int(share))
    return cpus


def room_for(request: Mapping[str, float]) -> float:
    """How many evaluations the live nodes could hold at once."""
    return sum(
        min((node.get(name, 0) // amount for name, amount in request.items()), default=math.inf)
        for node in _live_nodes()
    )


def shortage(request: Mapping[str, float]) -> str:
    """Why no worker starts."""
    if room_for(request):
        return f"the nodes that have {_listed(request)} are busy or still starting"
    most = {name: max(node.get(name, 0) for node in _live_nodes()) for name in request}
    return f"no node has {_listed(request)}; the most on any node is {_listed(most)}"


def _live_nodes() -> list[dict[str, float]]:
    return [node["Resources"] for node in ray.nodes() if node["Alive"]]


def _listed(resources: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={amount:g}" for name, amount in resources.items())
