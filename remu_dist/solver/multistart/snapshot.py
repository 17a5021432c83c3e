"""The state of all the regions as bytes: a cache that saves replaying every row."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from remu_dist.records import Fate, Kind, Standing
from remu_dist.solver.archive import Archive
from remu_dist.solver.default.snapshot import LAYOUT as REGION_LAYOUT
from remu_dist.solver.multistart.ground import Ground, Stock
from remu_dist.solver.multistart.hops import Bowl
from remu_dist.solver.multistart.roster import Low, Roster
from remu_dist.solver.multistart.search import Search, Trail
from remu_dist.solver.problem import Problem
from remu_dist.solver.saved import Saved

LAYOUT = f"several 1, each {REGION_LAYOUT}"  # other layouts are ignored, not migrated
LARGEST = 256 << 20  # bytes of checkpoints; past it, the regions refit their own rows


@dataclass
class State:
    """With the roster and the ground, all that the method remembers."""

    recent: deque[int | None]  # the regions of the latest results
    stale: set[int] = field(default_factory=set)  # regions with results still to look at
    bowls: list[Bowl] = field(default_factory=list)  # of the best regions that have ended
    spent: int = 0
    next_id: int = 0


def dump(state: State, roster: Roster, ground: Ground, count: int) -> bytes:
    trails = {number: search.trail for number, search in roster.live.items()}
    checkpoints = {
        f"region {n}": trail.checkpoint for n, trail in trails.items() if trail.checkpoint
    }
    if sum(map(len, checkpoints.values())) > LARGEST:
        checkpoints = {}
    notes = {
        "state": [list(state.recent), sorted(state.stale), state.spent, state.next_id],
        "trails": [[n, vars(trail) | {"checkpoint": None}] for n, trail in trails.items()],
        "minima": roster.minima,
        "news": roster.news,
        "stocks": {kind: [stock.finished, stock.started] for kind, stock in ground.stocks.items()},
    }
    arrays: dict[str, Any] = {
        **{name: np.frombuffer(data, np.uint8) for name, data in checkpoints.items()},
        **{kind: [index for _, index in stock.unused] for kind, stock in ground.stocks.items()},
        **{part: [getattr(bowl, part) for bowl in state.bowls] for part in Bowl._fields},
    }
    return Saved(count, notes, arrays).packed(LAYOUT)


def restore(
    saved: Saved, state: State, roster: Roster, ground: Ground, problem: Problem, archive: Archive
) -> None:
    """The archive must hold those evaluations already."""
    notes, arrays = saved.notes, saved.arrays
    recent, stale, state.spent, state.next_id = notes["state"]
    state.recent.extend(recent)
    state.stale = set(stale)
    values, points, hessians = (arrays[part] for part in Bowl._fields)
    state.bowls = list(map(Bowl, values.tolist(), points, hessians))
    for kind in map(Kind, notes["stocks"]):
        unused = [(float(archive.values[index]), index) for index in arrays[kind].tolist()]
        finished, started = notes["stocks"][kind]
        ground.stocks[kind] = Stock(finished, started, unused)
    roster.minima = [Low(*low) for low in notes["minima"]]
    roster.news = [Standing(region, Fate(fate), *rest) for region, fate, *rest in notes["news"]]
    roster.known = {standing.region for standing in roster.news}
    roster.live.clear()
    for number, trail in notes["trails"]:
        checkpoint = arrays.get(f"region {number}")
        trail["checkpoint"] = None if checkpoint is None else checkpoint.tobytes()
        roster.live[number] = search = Search(number, problem, archive)
        search.retrace(Trail(**trail))
        if not search.outlook and trail["looks"]:  # it had looked while points were running
            state.stale.add(number)
