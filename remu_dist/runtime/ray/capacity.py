"""What the cluster has room for."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import ray

from remu_dist.errors import RemuError
from remu_dist.runtime.display import Display
from remu_dist.runtime.ray.connection import connected
from remu_dist.runtime.settings import Settings, allotted_cpus


@contextmanager
def sized(settings: Settings, useful: int, display: Display) -> Iterator[Settings]:
    """Connect, and settle the size of the pool: as asked, or what fits, up to `useful`."""
    request = dict(settings.resources)
    each = request.get("CPU", 0)
    cpus = settings.workers * each if settings.workers else max(allotted_cpus(), each)
    with connected(settings.address, math.ceil(cpus)) as is_guest:
        if is_guest and each:  # its own Ray would have had these CPUs, so it waits for none
            del request["CPU"]
            useful = min(useful, int(cpus // each))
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
        yield replace(settings, workers=workers, resources=request)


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
