"""A centre, and probes along lines through it: their slopes, their curvatures and their noise."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import CENTRAL, FORWARD, Array, Evaluation, outputs_of
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space

COVERED = 3.0  # probe lengths: that far from the centre, the differences still hold
# Further still on a straight line: until its slope has changed by this share, or so many lengths.
COVERED_DRIFT, FURTHEST_COVERED = 0.01, 30.0
STRAIGHT = 1e-7  # of a line's length: a smaller bend is the coordinates' rounding
# A smooth function's cubic term is less than this share of its second difference, and than this
# many times that difference's share of the slope.
THIRD_ORDER_SHARE, NEARLY_STRAIGHT = 0.1, 10.0
BENEFIT_OF_DOUBT = 100.0  # so little of t³ leaks among close points that a quartic can be excused
JUMP_BEND = 0.3  # of its slope: a smooth function's stiffest line is far straighter
BEND_NOISE = math.sqrt(6)  # in a second difference, over that in an output
FAINTEST_NOISE = 1e-7  # of the probes' effect: less cannot matter, and may be floating point's


class Line(NamedTuple):
    """The points t · direction + t²/2 · bend from the centre, in the solver's coordinates."""

    direction: Array
    bend: Array  # zero, unless it follows a curved valley
    shares: Array  # each probe's t. The farthest has 1
    probes: list[Evaluation]


class Differences(NamedTuple):
    """Of some outputs. Each row belongs to a line, and is per length of its direction."""

    level: Array  # the outputs at the centre
    slopes: Array
    curvatures: Array
    gains: Array  # the noise in each slope, over that in an output
    misfit: Array  # of a parabola, for each output: its noise, or a bound on it
    is_rough: bool  # whether the misfit is more than a smooth function would leave


@dataclass(frozen=True, eq=False)
class Stencil:
    space: Space
    centre: Evaluation
    lines: list[Line]

    @classmethod
    def of(
        cls, space: Space, objective: Objective, centre: Evaluation, probes: Iterable[Evaluation]
    ) -> Stencil | None:
        """None unless each line has two usable probes, and the lines span what they move."""
        numbered, origin = defaultdict(list), space.to_point(centre.proposal.x)
        for each in probes:
            if is_usable(each, objective):
                numbered[each.proposal.context.probe].append(each)
        rows = [numbered[number] for number in sorted(numbered) if len(numbered[number]) > 1]
        offsets = [space.to_point(np.array([e.proposal.x for e in row])) - origin for row in rows]
        extent = np.abs(np.vstack([0 * origin, *offsets])).max(axis=0)
        if not 0 < (count := int(np.count_nonzero(extent))) <= len(rows):
            return None
        # A store of format 2 may hold two rounds of lines under one batch. The later is better.
        pairs, unit = list(zip(offsets, rows, strict=True))[-count:], np.where(extent, extent, 1)
        stencil = cls(space, centre, [_line(offset, row, unit) for offset, row in pairs])
        directions = stencil.directions / unit
        spans = np.linalg.matrix_rank(directions / lengths_of(directions)[:, None]) == count
        return stencil if spans else None

    @property
    def origin(self) -> Array:
        return self.space.to_point(self.centre.proposal.x)

    @property
    def directions(self) -> Array:
        return np.array([line.direction for line in self.lines])

    @property
    def bends(self) -> Array:
        return np.array([line.bend for line in self.lines])

    @property
    def extent(self) -> Array:
        """How far the probes go in each coordinate."""
        extent: Array = np.abs(self.directions).max(axis=0)
        return extent

    @property
    def inverse(self) -> Array:
        """An offset times this is its share of each line."""
        moves, inverse = (extent := self.extent) > 0, np.zeros(self.directions.T.shape)
        inverse[moves] = np.linalg.inv(self.directions[:, moves] / extent[moves])
        return inverse / np.where(moves, extent, 1)[:, None]

    @property
    def is_flat(self) -> NDArray[np.bool_]:
        """The lines along which no output has changed at all."""
        return np.asarray(self.ties == 1)

    @property
    def ties(self) -> Array:
        """On each line, the share of probes whose outputs are exactly the centre's."""
        own = outputs_of(self.centre)
        alike = ([np.array_equal(outputs_of(e), own) for e in line.probes] for line in self.lines)
        return np.array([sum(each) / len(each) for each in alike])

    @np.errstate(all="ignore")
    def shares_of(self, x: Array) -> Array:
        """The inverse of `offset_at`. A bend lies across the long lines, so this converges."""
        offset, inverse, bends = self.space.to_point(x) - self.origin, self.inverse, self.bends
        shares: Array = offset @ inverse
        for _ in range(3 * bends.any()):
            shares = (offset - (shares**2 / 2) @ bends) @ inverse
        return shares

    def offset_at(self, shares: Array) -> Array:
        offset: Array = shares @ self.directions + shares**2 / 2 @ self.bends
        return offset

    def turned_at(self, x: Array) -> Stencil:
        """With the directions that its lines have there."""
        pairs = zip(self.lines, self.shares_of(x), strict=True)
        lines = [line._replace(direction=line.direction + t * line.bend) for line, t in pairs]
        return Stencil(self.space, self.centre, lines)

    def covers(self, x: Array) -> bool:
        is_held = (self.space.to_point(x) == self.origin)[self.extent == 0].all()
        return bool(is_held and (np.abs(self.shares_of(x)) <= self._reaches).all())

    @cached_property
    def _reaches(self) -> Array:
        """How far along each line its slope still holds. A flat one does without end."""
        found = self.differences(outputs_of)
        slopes, bends = lengths_of(found.slopes), lengths_of(found.curvatures)
        straight = np.minimum(COVERED_DRIFT * slopes / np.maximum(bends, 1e-300), FURTHEST_COVERED)
        return np.where(self.is_flat, np.inf, np.maximum(COVERED, straight))

    @np.errstate(all="ignore")
    def differences(self, vector_of: Callable[[Evaluation], Array]) -> Differences:
        level = vector_of(self.centre)
        changes = [np.array([vector_of(e) - level for e in line.probes]) for line in self.lines]
        weights = [_weights(line.shares) for line in self.lines]
        slopes, curvatures = np.stack([w @ c for w, c in zip(weights, changes, strict=True)], 1)
        gains = np.array([math.hypot(*slope, slope.sum()) for slope, _ in weights])
        fullest = int(np.argmax([len(line.probes) > 2 for line in self.lines]))
        misfit, leak = _misfit(self.lines[fullest].shares, changes[fullest])
        slope, curvature = lengths_of(np.array([slopes[fullest], curvatures[fullest]]))
        third_order = leak * curvature * min(THIRD_ORDER_SHARE, NEARLY_STRAIGHT * curvature / slope)
        smooth = max(third_order, FAINTEST_NOISE * (slope + curvature))
        if (is_rough := bool(lengths_of(misfit) > smooth)) and len(level) > 1:
            misfit = max(misfit, _jump(slopes, curvatures), key=lengths_of)
        return Differences(level, slopes, curvatures, gains, misfit, is_rough)


def is_usable(probe: Evaluation, objective: Objective) -> bool:
    """Neither a failure nor a penalty."""
    ceiling = probe.proposal.context.ceiling
    return probe.ok and (ceiling is None or objective.value_of(probe) <= ceiling)


def stencils_round(
    x: Array, space: Space, objective: Objective, evaluations: Sequence[Evaluation]
) -> Iterator[Stencil]:
    """Those that cover `x`, the latest first."""
    batches, rows = defaultdict(list), {each.proposal.id: each for each in evaluations}
    for each in evaluations:
        context = each.proposal.context
        is_checking = context.batch is not None and context.model not in {FORWARD, CENTRAL}
        if is_checking and context.centre_id in rows:
            batches[rows[context.centre_id], context.batch].append(each)
    for (centre, _), probes in reversed(batches.items()):
        if (stencil := Stencil.of(space, objective, centre, probes)) and stencil.covers(x):
            yield stencil


def _line(offsets: Array, probes: list[Evaluation], unit: Array) -> Line:
    scaled = offsets / unit
    farthest = int(lengths_of(scaled).argmax())
    shares = scaled @ scaled[farthest]
    shares /= shares[farthest]
    if np.abs(scaled - np.outer(shares, scaled[farthest])).max() < STRAIGHT * abs(scaled).max():
        return Line(offsets[farthest], 0 * unit, shares, probes)
    direction, bend = _weights(shares) @ offsets
    return Line(direction, bend, shares, probes)


def _jump(slopes: Array, curvatures: Array) -> Array:
    """The noise that a jump beside the centre amounts to. Every line crosses it, and looks bent."""
    bends = lengths_of(curvatures)
    is_crossed = (bends > JUMP_BEND * lengths_of(slopes)).all()
    noise: Array = np.abs(curvatures[bends.argmin()]) / math.sqrt(6) * is_crossed
    return noise


def _weights(shares: Array) -> Array:
    """Times the changes at those shares, they give a parabola's slope and curvature."""
    return np.linalg.pinv(np.c_[shares, shares**2 / 2])


def _misfit(shares: Array, changes: Array) -> tuple[Array, float]:
    """What a parabola leaves unexplained, as in Moré and Wild's ECnoise, and what it would of t³.

    Where enough points lie close together it takes those alone, so that a kink is not noise.
    """
    shares, changes = np.append(shares, 0), np.pad(changes, ((0, 1), (0, 0)))
    is_close, benefit = np.abs(shares - np.median(shares)) < 0.25, 1.0
    if is_close.sum() > 3:
        shares, changes, benefit = shares[is_close], changes[is_close], BENEFIT_OF_DOUBT
    if len(shares) <= 3:
        return np.zeros(changes.shape[1]), 1.0
    contrasts = np.linalg.qr(np.vander(shares - shares.mean(), 3), "complete")[0][:, 3:]
    left = (changes - changes[0]).T @ contrasts
    leak = benefit * float(lengths_of(shares**3 @ contrasts))
    return lengths_of(left) / math.sqrt(len(shares) - 3), leak
