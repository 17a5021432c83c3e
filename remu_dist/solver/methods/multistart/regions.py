"""The regions under way, the minima that others have found, and what became of each."""

from bisect import insort
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, RegionRecord, RegionStatus
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.multistart.local_search import LocalSearch
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.space import Space

# Shares of a parameter's size, and of its bounds: searches in a flat valley end that far apart.
SAME_SIZE, SAME_BOX = 1e-2, 1e-5


class Centre(NamedTuple):
    value: float
    place: int  # its index in the archive
    region: int


class Regions:
    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self.live: dict[int, LocalSearch] = {}
        self.minima: list[Centre] = []  # distinct, and best first
        self.log: list[RegionRecord] = []  # only ever appended to
        self.latest: dict[int, RegionRecord] = {}  # of each region in the log

    @property
    def searching(self) -> int:
        """How many are under way, but for those whose answer is being checked."""
        return sum(not each.method.check.is_under_way for each in self.live.values())

    def centres(self) -> list[Centre]:
        searches = self.live.values()
        live = (Centre(s.value, s.centre, s.number) for s in searches if s.centre is not None)
        return [*self.minima, *live]

    def at_the_same_place(self, index: int, centres: list[Centre]) -> list[Centre]:
        points, others = self._archive.points, [each.place for each in centres]
        same = are_one_minimum(self._archive.space, points[index], points[others])
        return [centres[at] for at in np.flatnonzero(same)]

    def begin(self, number: int) -> None:
        self.live[number] = search = LocalSearch(number, self._problem, self._archive)
        if number and (start := self._archive.find(search.archive.space.start)) is not None:
            search.take(start)

    def record(self, search: LocalSearch, status: RegionStatus, into: int | None = None) -> None:
        centre = search.centre
        centre_id = None if centre is None else self._archive.evaluations[centre].proposal.id
        value = None if centre is None else search.value
        self._append(RegionRecord(search.number, status, centre_id, value, into))

    def end(self, search: LocalSearch, status: RegionStatus, into: int | None = None) -> None:
        del self.live[search.number]
        self.record(search, status, into)
        if status.is_a_minimum and search.centre is not None:
            for twin in self.at_the_same_place(search.centre, self.minima):
                self.minima.remove(twin)
                merged = self.latest[twin.region]._replace(status=RegionStatus.MERGED)
                self._append(merged._replace(into=search.number))
            insort(self.minima, Centre(search.value, search.centre, search.number))

    def drop_worst(self) -> None:
        """First those with no result of their own, which then leave no trace."""
        searching = (each for each in self.live.values() if not each.method.check.is_under_way)
        worst = max(searching, key=lambda search: (not search.own_results, search.forecast))
        if worst.own_results:
            self.record(worst, RegionStatus.ABANDONED)
        del self.live[worst.number]

    def abandon_all(self) -> None:
        for record in list(self.latest.values()):
            self._append(record._replace(status=RegionStatus.ABANDONED))
        self.live, self.minima = {}, []

    def saved(self) -> Any:
        return self.minima, self.log, [(n, search.saved()) for n, search in self.live.items()]

    def restore(self, saved: Any) -> None:
        self.minima, self.live = [Centre(*each) for each in saved[0]], {}
        for region, status, *rest in saved[1]:
            self._append(RegionRecord(region, RegionStatus(status), *rest))
        for number, search in saved[2]:
            self.live[number] = LocalSearch(number, self._problem, self._archive)
            self.live[number].restore(search)

    def _append(self, record: RegionRecord) -> None:
        self.log.append(record)
        self.latest[record.region] = record


def are_one_minimum(space: Space, point: Array, others: Array) -> NDArray[np.bool_]:
    size = np.minimum(np.where(space.logged, 1.0, np.abs(point)), space.width / 10)
    allowed = SAME_SIZE * size + SAME_BOX * space.width
    return np.asarray((np.abs(others - point) <= allowed).all(axis=-1))
