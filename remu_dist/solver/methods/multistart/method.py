"""Several starts: each result goes to its region, and each free worker where it will help most."""

from bisect import insort
from collections import deque
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from remu_dist.records import Kind, RegionRecord, RegionStatus, Request
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.method import Choice, Method, Randomness, is_among
from remu_dist.solver.methods.multistart import allocation, pruning, sharing
from remu_dist.solver.methods.multistart.basin_hopping import hop
from remu_dist.solver.methods.multistart.local_search import LocalSearch
from remu_dist.solver.methods.multistart.regions import Regions
from remu_dist.solver.methods.multistart.sampling import Sampler
from remu_dist.solver.methods.trust_region.method import TrustRegionMethod
from remu_dist.solver.problem.merit import Weighing
from remu_dist.solver.problem.problem import Problem

MOST_BASINS = 8  # a later one would be hopped from once in 256 times
SETTLED_ROUNDS = 3  # after which the leading region is near enough to its minimum to hop from
TURNS_REMEMBERED = 4  # per region: enough to share even one worker by rank
SPARE_STARTS = 0.25  # of the regions: one that ends is then replaced without waiting for samples
# Evaluations per n + 1, and share of the budget: about what one region needs to converge.
RESERVE_PER_PARAMETER, MOST_RESERVED = 40, 0.25
MOST_SAMPLED = 0.5  # of the budget: workers with nothing else to do must not spend it all


class MultistartMethod(Method):
    """It never concludes: there may always be another basin, so the budget ends the run."""

    layout = f"several, 3; {TrustRegionMethod.layout}"

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._starts = problem, archive, problem.options.starts or 1
        self.snapshot_interval = max(self.snapshot_interval, 5 * self._starts)  # it holds them all
        self.regions = Regions(problem, archive)
        # The regions of the latest results, and those with results still to look at.
        self._recent = deque[int | None](maxlen=max(0, TURNS_REMEMBERED * self._starts - workers))
        self._stale, self._next_id = set[int](), 0
        self.restart(None)

    def restart(self, radius: float | None) -> None:
        """The best evaluations become starts."""
        self.regions.abandon_all()
        self._sampler = Sampler(self._problem, self._archive)
        self._basins: list[int] = []  # the indices of the best centres at which regions have ended
        self._spent = sum(each.costs_budget for each in self._archive.evaluations)
        for index in range(len(self._archive)):
            self._sampler.add(index)
        if self._archive.find(self._problem.space.start) is None:
            self._begin(0)

    def absorb(self, index: int) -> None:
        regions, evaluation = self.regions, self._archive.evaluations[index]
        proposal, number = evaluation.proposal, evaluation.proposal.context.region
        self._recent.append(number)
        self._spent += evaluation.costs_budget
        self._next_id, x = max(self._next_id, proposal.id + 1), proposal.x.tolist()
        self._stale.update(each.number for each in regions.live.values() if each.awaited == x)
        if number is not None and number not in regions.live and number not in regions.latest:
            self._begin(number)  # before a kill, the results were taken in other batches
        if number is not None and (search := regions.live.get(number)):
            search.take(index)
            search.count_round(proposal.id, self._next_id)
            self._stale.add(number)
            if number not in regions.latest:
                regions.record(search, RegionStatus.SEARCHING)
        elif number is None or self._is_in_a_new_basin(index):
            self._sampler.add(index)

    def _is_in_a_new_basin(self, index: int) -> bool:
        """As a late result of a region that has ended may be."""
        is_best = index == self._archive.best
        return is_best and not self.regions.at_the_same_place(index, self.regions.centres())

    def review(self, running: list[Request]) -> None:
        live = self.regions.live
        if running:
            self._next_id = max(self._next_id, running[-1].id + 1)
        while self.regions.searching > self._starts:  # only a replay can begin too many
            self.regions.drop_worst()
        own = allocation.by_region(running if self._stale else [])
        while self._stale or self._begin_another():
            self._stale.remove(number := min(self._stale))
            if number in live:
                self._review_one(live[number], own[number])

    def _review_one(self, search: LocalSearch, running: list[Request]) -> None:
        sharing.refit_with_others(search, self._archive, running)
        if weighing := sharing.weighing_from(search, self._archive):
            self._archive.reweigh(weighing)
            self._sampler.reorder()
        if (into := pruning.basin_entered(search, self.regions, self._archive)) is not None:
            self.regions.end(search, RegionStatus.MERGED, into)
            return
        status = pruning.status_of(search, self.regions, self._starts)
        if status is not RegionStatus.SEARCHING:
            self.regions.end(search, status)
            if search.centre is not None:
                insort(self._basins, search.centre, key=self._archive.values.__getitem__)
                del self._basins[MOST_BASINS:]

    def _begin_another(self) -> bool:
        regions = self.regions
        while (
            len(regions.live) < self._starts and (start := self._sampler.take_start()) is not None
        ):
            if (number := self._archive.evaluations[start].proposal.id + 1) not in regions.latest:
                self._begin(number)
                return True
        return False

    def _begin(self, number: int) -> None:
        if number not in self.regions.live:
            self.regions.begin(number)
        self._stale.add(number)

    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice | None:
        own, live, leader = allocation.by_region(running), self.regions.live, self._leader()
        if leader and running and self._is_down_to_the_reserve(len(running)):
            has_room = len(own[leader.number]) <= self._problem.space.dimension
            return self._new_point_of(leader, own, running, rng) if has_room else None

        basins = self._basins
        if leader and leader.centre is not None and len(leader.rounds) >= SETTLED_ROUNDS:
            basins = [leader.centre, *basins]
        kinds = [Kind.SAMPLE, Kind.HOP] if basins else [Kind.SAMPLE]
        covered, kind = self._sampler.scarcest(kinds, own[None])
        is_short = covered < 1 + ((1 + SPARE_STARTS) * self._starts - len(live)) / len(kinds)
        for search in allocation.in_order_of_claim(live.values(), own, self._recent, is_short):
            if choice := self._new_point_of(search, own, running, rng):
                return choice

        sampled = len(own[None]) + self._sampler.finished(kinds)
        if running and not is_short and sampled > MOST_SAMPLED * self._problem.budget:
            return None
        if kind is Kind.HOP:
            return hop(self._problem, self._archive.points[basins], rng())
        return self._sampler.sample(own[None])

    def _leader(self) -> LocalSearch | None:
        """The region with the lowest value of all, unless it has finished."""
        lowest = min(self.regions.live.values(), key=attrgetter("value"), default=None)
        if lowest is None or lowest.centre is None:
            return None
        return None if any(m.value <= lowest.value for m in self.regions.minima[:1]) else lowest

    def _is_down_to_the_reserve(self, running: int) -> bool:
        """A large pool must not spend the last of the budget before the best region can finish."""
        budget, dimension = self._problem.budget, self._problem.space.dimension
        reserve = min(RESERVE_PER_PARAMETER * (dimension + 1), MOST_RESERVED * budget)
        return budget - self._spent - running <= reserve

    def _new_point_of(
        self, search: LocalSearch, own: allocation.ByRegion, running: list[Request], rng: Randomness
    ) -> Choice | None:
        found = search.choose(own[search.number], rng)
        is_new = found and self._archive.find(found.x) is None and not is_among(found.x, running)
        return found if is_new else None

    def region_log(self) -> Sequence[RegionRecord]:
        return self.regions.log

    def region_counts(self) -> tuple[int, int]:
        return len(self.regions.live), len(self.regions.minima)

    def saved(self) -> Any:
        own = list(self._recent), sorted(self._stale), self._basins, self._spent, self._next_id
        weighing = (merit := self._archive.merit) and merit.weighing
        return *own, weighing, self.regions.saved(), self._sampler.saved()

    def restore(self, saved: Any) -> None:
        recent, stale, self._basins, self._spent, self._next_id, *rest = saved
        weighing, regions, sampler = rest
        if weighing:
            self._archive.reweigh(Weighing(*weighing))
        self._recent.extend(recent)
        self._sampler.restore(sampler)
        self.regions.restore(regions)
        live = self.regions.live.values()
        self._stale = {*stale, *(each.number for each in live if each.has_lost_its_fit)}
