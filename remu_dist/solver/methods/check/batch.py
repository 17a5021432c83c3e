"""One batch of probes: which are still wanted, with others in place of those that fail."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from remu_dist.records import Array, Context, Evaluation
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.stencil import Stencil, is_usable

# Shares of a line: each side in turn. The later ones stand in for failures, or where a bound is.
SHARES = (1.0, -1.0, 0.5, -0.5, 0.8, -0.8, 0.2, -0.2, 0.05, -0.05)
# For averaging: as far out as can be, where a probe says most about the slope.
FURTHER_SHARES = tuple(side * (1 - 0.023 * pair) for pair in range(1, 9) for side in (1, -1))


class NoisePoints(NamedTuple):
    """Further points on the first line. They are uneven, so as not to beat with stairs."""

    wanted: int
    shares: Sequence[float]


# Close to another point, even faint noise stands out from a smooth function's third order.
FOR_FAINT_NOISE = NoisePoints(1, (0.02, -0.02, 0.03, -0.03, 0.04, -0.04))
FOR_JITTER = NoisePoints(1, (0.971, -0.971, 0.933, -0.933, 0.907, -0.907))
# Stairs and jumps show only between points that are far apart.
FOR_ANY_ROUGHNESS = NoisePoints(1, (0.618, -0.382, 0.382, -0.618, 0.707, -0.707))
# Many outputs need one point. One output needs several, close enough for a parabola to fit.
FOR_FEW_OUTPUTS = NoisePoints(4, (0.971, 0.933, 0.907, 0.874, 0.952, 0.891, 0.987, 0.919))
FOR_FEW_STAIRS = NoisePoints(4, (0.618, -0.707, 0.309, -0.382, 0.854, -0.854, 0.146, -0.146))
NO_NOISE_POINTS = NoisePoints(0, ())


class Batch(NamedTuple):
    centre: int  # its index in the archive
    lines: Array
    bends: Array  # as a `Line` has them
    pairs: list[int]  # of probes, on each line
    noise_points: NoisePoints
    context: Context

    @classmethod
    def of(
        cls, centre: int, lines: Array, bends: Array, noise_points: NoisePoints, context: Context
    ) -> Batch:
        """Its number comes from its lines, so a replay that plans others cannot mix the two."""
        context = context._replace(batch=zlib.crc32(lines.tobytes()))
        return cls(centre, lines, bends, [1] * len(lines), noise_points, context)

    @classmethod
    def restored(cls, saved: Any) -> Batch:
        *parts, noise_points, context = saved
        return cls._make([*parts, NoisePoints(*noise_points), Context(*context)])

    def wanted(self, archive: Archive) -> Iterator[tuple[Array, Context]]:
        """The probes that have no result yet. Some may be running."""
        for number, x, row in self._probes(archive):
            if row is None:
                yield x, self.context._replace(probe=number)

    def is_complete(self, archive: Archive) -> bool:
        """The last line is asked first, since it is the last to be answered."""
        last = self._on_line(len(self.lines) - 1, SHARES, 2, archive)
        return all(row for _, _, row in chain(last, self._probes(archive)))

    def stencil(self, archive: Archive) -> Stencil | None:
        """None if failures have left a line unmeasured."""
        probes = [row for _, _, row in self._probes(archive) if row]
        centre = archive.evaluations[self.centre]
        stencil = Stencil.of(archive.space, archive.objective, centre, probes)
        return stencil if stencil and len(stencil.lines) == len(self.lines) else None

    def _probes(self, archive: Archive) -> Iterator[tuple[int, Array, Evaluation | None]]:
        for number, pairs in enumerate(self.pairs):
            yield from self._on_line(number, SHARES, 2, archive)
            yield from self._on_line(number, FURTHER_SHARES, 2 * (pairs - 1), archive)
        count, shares = self.noise_points
        yield from self._on_line(0, shares, count, archive)

    def _on_line(
        self, number: int, shares: Sequence[float], count: int, archive: Archive
    ) -> Iterator[tuple[int, Array, Evaluation | None]]:
        """The first `count` that are within the constraints, and have not proved useless."""
        space, line = archive.space, self.lines[number]
        slack, (lower, upper) = 1e-3 * np.abs(line), space.box
        for share in shares:
            if not count:
                return
            point = archive.points[self.centre] + share * line + share**2 / 2 * self.bends[number]
            if ((point < lower - slack) | (point > upper + slack)).any():
                continue
            if (
                space.polytope.slack(point) < -1e-6 * np.abs(space.polytope.rows) @ np.abs(line)
            ).any():
                continue
            index = archive.find(x := space.to_user(point))
            row = None if index is None else archive.evaluations[index]
            if row is None or self._owns(row, archive):
                count -= 1
                yield number, x, row

    def _owns(self, row: Evaluation, archive: Archive) -> bool:
        is_own = row.proposal.context.batch == self.context.batch
        return is_own and is_usable(row, archive.objective)
