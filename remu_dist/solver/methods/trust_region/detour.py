"""New local searches, as from beyond a hidden constraint, that may start above the best point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from remu_dist.records import Array
from remu_dist.solver.evidence.archive import Archive

JUMPS = (0.25, 0.5, 1, 2, 4, 8, 16, 32, 64)  # first radii: how far failures extend is unknown
SEARCHES_PER_DETOUR = 3  # each may cost as much as the search so far


class Detour(NamedTuple):
    origin: int | None = None  # the centre at which the region was cornered
    targets: Sequence[Sequence[float]] = ()  # user's points that are still to try, nearest first
    searches_left: int = 0
    is_jumping: bool = False

    @classmethod
    def planned(cls, archive: Archive, origin: int, stride: Array) -> Detour:
        jumps = (archive.space.to_user(archive.points[origin] + jump * stride) for jump in JUMPS)
        fresh = (tuple(x.tolist()) for x in jumps if archive.find(x) is None)
        return cls(origin, list(dict.fromkeys(fresh)), SEARCHES_PER_DETOUR)

    @classmethod
    def to(cls, target: Array) -> Detour:
        return cls(None, [tuple(target.tolist())], 1).begun()

    def begun(self) -> Detour:
        """Jumping to the next target, if one is left."""
        return self._replace(is_jumping=bool(self.targets and self.searches_left))

    def after_jump(self, succeeded: bool) -> Detour:
        targets, searches_left = self.targets[1:], self.searches_left - succeeded
        return Detour(self.origin, targets, searches_left, bool(targets) and not succeeded)
