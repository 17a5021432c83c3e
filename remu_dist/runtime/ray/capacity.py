"""What the cluster has room for."""

import math
import os
from collections.abc import Mapping

import psutil
import ray

WORKERS_PER_PARAMETER = 4  # past this, more workers buy one trust region little


def allotted_cpus() -> int:
    """This job's share of the host, which under a batch system is not the whole of it."""
    process = psutil.Process()
    cpus = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    for name in ("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS"):  # PBS, SGE
        if (share := os.environ.get(name, "")).isdigit() and int(share):
            return min(cpus, int(share))
    return cpus


def useful_workers(dimension: int) -> int:
    return WORKERS_PER_PARAMETER * (dimension + 1)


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
