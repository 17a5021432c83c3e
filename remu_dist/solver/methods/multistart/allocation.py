"""Who gets a free worker: regions in proportion to 1/rank, and the samples for new starts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from remu_dist.records import Request
from remu_dist.solver.methods.multistart.local_search import LocalSearch
from remu_dist.solver.problem.limits import WORKERS_PER_PARAMETER

ByRegion = dict[int | None, list[Request]]


def by_region(running: list[Request]) -> ByRegion:
    groups = defaultdict(list)
    for proposal in running:
        groups[proposal.context.region].append(proposal)
    return groups


def in_order_of_claim(
    searches: Iterable[LocalSearch], running: ByRegion, recent: Iterable[int | None], samples: bool
) -> Iterator[LocalSearch]:
    """By D'Hondt's rule. If `samples` are wanted, it ends where they have the better claim.

    `recent` results count like running ones, so that a small pool is shared over time.
    """
    served, claims = Counter(recent), []
    for rank, search in enumerate(sorted(searches, key=lambda search: search.forecast), 1):
        busy, number = len(running[search.number]), search.number
        if busy < WORKERS_PER_PARAMETER * (search.archive.space.dimension + 1):
            # Until its first points are in, nothing can be said against a region.
            turns = served[number] + 1
            cost = (busy + turns) * rank if search.has_models else turns
            if search.method.is_checking:  # a few probes more, and its minimum is listed
                cost = 0
            claims.append((cost, number, search))
    cost_of_a_sample = len(running[None]) + served[None] + 1
    return (search for cost, _, search in sorted(claims) if cost <= cost_of_a_sample or not samples)
