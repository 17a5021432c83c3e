"""Several starts: each result goes to its region, and each free worker where it will help most."""

from bisect import insort
from collections import deque
from collections.abc import Callable, Sequence
from operator import attrgetter

from remu_dist.records import Evaluation, Fate, Kind, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.method import Assignment, Randomness, is_among
from remu_dist.solver.multistart import fates, sharing, staffing
from remu_dist.solver.multistart import snapshot as snapshots
from remu_dist.solver.multistart.ground import Ground
from remu_dist.solver.multistart.hops import Bowl, hop
from remu_dist.solver.multistart.roster import Roster
from remu_dist.solver.multistart.search import Search
from remu_dist.solver.multistart.snapshot import State
from remu_dist.solver.problem import Problem
from remu_dist.solver.saved import unpacked

MOST_BOWLS = 8
SETTLED_ROUNDS = 3  # after which the leading region is worth hopping from
TURNS_REMEMBERED = 4  # per region
RESERVE_PER_PARAMETER, MOST_RESERVED = 40, 0.25  # evaluations, and share of the budget
MOST_SAMPLED = 0.5  # of the budget, by workers that have nothing else to do


class MultistartMethod:
    """It never concludes: there is always more ground, so the budget ends the run."""

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self._starts = problem.options.starts or 1
        self.roster, self._ground = Roster(problem.space, archive), Ground(problem, archive)
        self._state = State(deque(maxlen=max(0, TURNS_REMEMBERED * self._starts - workers)))
        self._snapshot_at = 0
        self._begin(0)

    def absorb(self, evaluation: Evaluation, index: int) -> None:
        state, roster, proposal = self._state, self.roster, evaluation.proposal
        number, x = proposal._basis.region, proposal.x.tolist()
        state.recent.append(number)
        state.spent += evaluation.costs_budget
        state.next_id = max(state.next_id, proposal.id + 1)
        state.stale.update(each.number for each in roster.live.values() if each.trail.wish == x)
        if number is not None and number not in roster.live and number not in roster.known:
            self._begin(number)  # before a kill, the results were taken in other batches
        if number is not None and (search := roster.live.get(number)):
            search.take(index)
            search.count_round(proposal.id, state.next_id)
            state.stale.add(number)
            if number not in roster.known:
                roster.announce(search, Fate.SEARCHING)
        elif number is None or self._is_a_new_low(index):
            self._ground.add(index)

    def _is_a_new_low(self, index: int) -> bool:
        """A late result of a region that has ended may have found another basin."""
        roster = self.roster
        return index == self._archive.best and not roster.at_the_same_place(index, roster.lows())

    def review(self, running: list[Proposal]) -> None:
        state, live = self._state, self.roster.live
        if running:
            state.next_id = max(state.next_id, running[-1].id + 1)
        while len(live) > self._starts:
            self._make_room()
        own = staffing.by_region(running if state.stale else [])
        while state.stale or self._begin_another():
            state.stale.remove(number := min(state.stale))
            if number in live:
                self._judge(live[number], own[number])

    def _judge(self, search: Search, running: list[Proposal]) -> None:
        sharing.look_round(search, self._archive, running)
        if (into := fates.basin_entered(search, self.roster, self._archive)) is not None:
            self.roster.end(search, Fate.MERGED, into)
        elif (fate := fates.fate_of(search, self.roster)) is not Fate.SEARCHING:
            self.roster.end(search, fate)
            if bowl := Bowl.of(search):
                insort(self._state.bowls, bowl, key=attrgetter("value"))
                del self._state.bowls[MOST_BOWLS:]

    def _begin_another(self) -> bool:
        if len(self.roster.live) >= self._starts or (start := self._ground.next_start()) is None:
            return False
        number = self._archive.evaluations[start].proposal.id + 1
        return self._begin(number) if number not in self.roster.known else self._begin_another()

    def _begin(self, number: int) -> bool:
        search = self.roster.live.setdefault(number, Search(number, self._problem, self._archive))
        start = self._archive.find(search.problem.space.start)
        if start is not None and number and not search.seen:
            search.take(start)
        self._state.stale.add(number)
        return True

    def _make_room(self) -> None:
        """Only a replay can begin too many. Those that the first run never began go first."""
        live = self.roster.live
        worst = max(live.values(), key=lambda search: (not search.own_results, search.forecast))
        if worst.own_results:
            self.roster.end(worst, Fate.ABANDONED)
        else:
            del live[worst.number]

    def choose(
        self, running: list[Proposal], identifier: int, rng: Randomness
    ) -> Assignment | None:
        own, live, budget = staffing.by_region(running), self.roster.live, self._problem.budget
        leader = self._leader()
        if leader and running and self._is_down_to_the_reserve(len(running)):
            has_room = len(own[leader.number]) <= self._problem.space.dimension
            return self._new_point_of(leader, own, running, rng) if has_room else None

        hops_from = leader if leader and len(leader.trail.rounds) >= SETTLED_ROUNDS else None
        kinds = [Kind.SAMPLE, Kind.HOP] if hops_from or self._state.bowls else [Kind.SAMPLE]
        stocks = {kind: self._ground.stocks[kind] for kind in kinds}
        covered, kind = staffing.scarcest(stocks, own[None])
        wanted = (1 + staffing.STARTS_IN_STOCK) * self._starts - len(live)
        is_short = covered < 1 + wanted / len(stocks)
        for search in staffing.in_order_of_claim(live.values(), own, self._state.recent, is_short):
            if assignment := self._new_point_of(search, own, running, rng):
                return assignment

        sampled = len(own[None]) + sum(stock.finished for stock in stocks.values())
        if running and not is_short and sampled > MOST_SAMPLED * budget:
            return None
        if kind is Kind.HOP:
            newest = Bowl.of(hops_from) if hops_from else None
            if bowls := [newest, *self._state.bowls] if newest else self._state.bowls:
                return hop(self._problem, bowls, rng())
        return self._ground.sample(own[None])

    def _leader(self) -> Search | None:
        """The region with the lowest value of all, unless it has finished."""
        lowest = min(self.roster.live.values(), key=attrgetter("value"), default=None)
        if lowest is None or lowest.centre is None:
            return None
        return None if any(low.value <= lowest.value for low in self.roster.minima[:1]) else lowest

    def settled_best(self) -> Evaluation | None:
        """The best minimum, unless a region under way is lower still."""
        if not self.roster.minima or self._leader():
            return None
        return self._archive.evaluations[self.roster.minima[0].centre]

    def _is_down_to_the_reserve(self, running: int) -> bool:
        """A large pool must not spend the last of the budget before the best region can finish."""
        budget, dimension = self._problem.budget, self._problem.space.dimension
        reserve = min(RESERVE_PER_PARAMETER * (dimension + 1), MOST_RESERVED * budget)
        return budget - self._state.spent - running <= reserve

    def _new_point_of(
        self, search: Search, own: staffing.ByRegion, running: list[Proposal], rng: Randomness
    ) -> Assignment | None:
        found = search.choose(own[search.number], rng)
        is_new = found and self._archive.find(found.x) is None and not is_among(found.x, running)
        return found if is_new else None

    def snapshot(self) -> bytes | None:
        """It holds every region, so the more there are, the less often."""
        if len(self._archive) < self._snapshot_at + 5 * self._starts:
            return None
        self._snapshot_at = len(self._archive)
        return snapshots.dump(self._state, self.roster, self._ground, len(self._archive))

    def skip_ahead(
        self,
        evaluations: Sequence[Evaluation],
        snapshot: bytes | None,
        inherited: int,
        remember: Callable[[Evaluation], object],
    ) -> None:
        """To the snapshot; or, without one, past the older rows, whose best become starts."""
        saved = unpacked(snapshot, snapshots.LAYOUT, len(evaluations))
        for evaluation in evaluations[: saved.follows if saved else inherited]:
            remember(evaluation)
        if saved:
            snapshots.restore(
                saved, self._state, self.roster, self._ground, self._problem, self._archive
            )
            return
        self._state.spent = sum(each.costs_budget for each in evaluations[:inherited])
        for index in range(inherited):
            self._ground.add(index)
        if self._archive.find(self._problem.space.start) is not None:
            del self.roster.live[0]
