"""Who gets a free worker: regions in proportion to 1/rank, and the samples for new starts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from remu_dist.records import Kind, Proposal
from remu_dist.solver.multistart.ground import Stock
from remu_dist.solver.multistart.search import Search

WORKERS_PER_PARAMETER = 4  # for one region: past that, they do more good elsewhere
STARTS_IN_STOCK = 0.25  # as a share of the regions

ByRegion = dict[int | None, list[Proposal]]


def by_region(running: list[Proposal]) -> ByRegion:
    groups = defaultdict(list)
    for proposal in running:
        groups[proposal._basis.region].append(proposal)
    return groups


def in_order_of_claim(
    searches: Iterable[Search], running: ByRegion, recent: Iterable[int | None], samples: bool
) -> Iterator[Search]:
    """By D'Hondt's rule. If `samples` are wanted, it ends where they have the better claim.

    `recent` results count like running ones, so that a small pool is shared over time.
    """
    served, claims = Counter(recent), []
    for rank, search in enumerate(sorted(searches, key=lambda search: search.forecast), 1):
        busy, number = len(running[search.number]), search.number
        if busy < WORKERS_PER_PARAMETER * (search.problem.space.dimension + 1):
            # Until its first points are in, nothing can be said against a region.
            cost = (busy + served[number] + 1) * rank if search.outlook else served[number] + 1
            claims.append((cost, number, search))
    cost_of_a_sample = len(running[None]) + served[None] + 1
    return (search for cost, _, search in sorted(claims) if cost <= cost_of_a_sample or not samples)


def scarcest(stocks: dict[Kind, Stock], running: list[Proposal]) -> tuple[float, Kind]:
    """How many more starts that kind of sample covers, and the kind."""
    hops = sum(each.kind is Kind.HOP for each in running)
    counts = {Kind.HOP: hops, Kind.SAMPLE: len(running) - hops}
    return min((stock.starts_covered(counts[kind]), kind) for kind, stock in stocks.items())
