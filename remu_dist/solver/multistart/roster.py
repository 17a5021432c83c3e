"""The regions under way, the minima that others have found, and what became of each."""

from bisect import insort
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Fate, Standing
from remu_dist.solver.archive import Archive
from remu_dist.solver.multistart.search import Search
from remu_dist.solver.space import Space

SAME_SIZE, SAME_BOX = 1e-2, 1e-5  # shares of a parameter's size, and of its bounds


class Low(NamedTuple):
    """The lowest point of a region."""

    value: float
    centre: int  # its index in the archive
    region: int


class Roster:
    def __init__(self, space: Space, archive: Archive) -> None:
        self._space, self._archive = space, archive
        self.live: dict[int, Search] = {}
        self.minima: list[Low] = []  # distinct, and best first
        self.news: list[Standing] = []  # only ever appended to; a region's last entry holds
        self.known: set[int] = set()  # the regions that are in the news

    def lows(self) -> list[Low]:
        searches = self.live.values()
        live = (Low(s.value, s.centre, s.number) for s in searches if s.centre is not None)
        return [*self.minima, *live]

    def announce(self, search: Search, fate: Fate, into: int | None = None) -> None:
        centre = search.centre
        centre_id = None if centre is None else self._archive.evaluations[centre].proposal.id
        value = None if centre is None else search.value
        self.news.append(Standing(search.number, fate, centre_id, value, into))
        self.known.add(search.number)

    def end(self, search: Search, fate: Fate, into: int | None = None) -> None:
        del self.live[search.number]
        self.announce(search, fate, into)
        if fate.is_a_minimum and search.centre is not None:
            for twin in self.at_the_same_place(search.centre, self.minima):
                self.minima.remove(twin)
                before = next(each for each in reversed(self.news) if each.region == twin.region)
                self.news.append(before._replace(fate=Fate.MERGED, into=search.number))
            insort(self.minima, Low(search.value, search.centre, search.number))

    def at_the_same_place(self, index: int, lows: list[Low]) -> list[Low]:
        points = self._archive.points
        same = are_one_minimum(self._space, points[index], points[[low.centre for low in lows]])
        return [lows[at] for at in np.flatnonzero(same)]


def are_one_minimum(space: Space, point: Array, others: Array) -> NDArray[np.bool_]:
    size = np.minimum(np.where(space.logged, 1.0, np.abs(point)), space.width / 10)
    allowed = SAME_SIZE * size + SAME_BOX * space.width
    return np.asarray((np.abs(others - point) <= allowed).all(axis=-1))
