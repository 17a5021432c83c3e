"""New local searches from beyond an obstacle, which may start worse than the best point."""

from dataclasses import dataclass, field

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.archive import Archive
from remu_dist.solver.space import Space

TRIGGER = 1e-2  # share of the first radius down to which an obstacle must press the region
JUMPS = (0.25, 0.5, 1, 2, 4, 8, 16, 32, 64)  # in first radii
SEARCHES = 3  # per obstacle


@dataclass
class Detour:
    origin: int | None = None  # the evaluation at which the region was cornered
    landings: list[list[float]] = field(default_factory=list)  # still to try, nearest first
    searches_left: int = 0
    jumping: bool = False

    def plan(self, origin: int, stride: Array, archive: Archive, space: Space) -> None:
        jumps = (space.to_user(archive.points[origin] + jump * stride) for jump in JUMPS)
        fresh = (tuple(x.tolist()) for x in jumps if archive.find(x) is None)
        self.landings = [list(x) for x in dict.fromkeys(fresh)]
        self.origin, self.searches_left = origin, SEARCHES

    def jump(self) -> bool:
        """Start looking for the next landing, if there is one."""
        self.jumping = bool(self.landings and self.searches_left)
        return self.jumping

    def arrived(self, on_good_ground: bool) -> None:
        self.landings = self.landings[1:]
        self.searches_left -= on_good_ground
        self.jumping = bool(self.landings) and not on_good_ground

    @property
    def next_landing(self) -> Array | None:
        return np.array(self.landings[0]) if self.jumping else None
