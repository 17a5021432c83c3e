"""Probes along every axis round one centre, and along one line that shows their errors.

A probe's context has the sweep's number as `batch`, its axis as `probe`, and the sweep's reach as
`step_length`. The line counts as axis n, and a sounding of the curvature as axis n + 1. The line's
`centre_value` and `predicted_decrease` are the value and the gap of the sweep before. So the rows
alone give a sweep, to any reader.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from remu_dist.records import CENTRAL, FORWARD, SECANT, Array, Context, Evaluation, Kind
from remu_dist.solver.evidence.check.stencil import is_usable
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space

LINE_POINTS = 4  # with the centre, one more than a cubic needs
LINE_LENGTH = 2.0  # probes: as far as from one side of an axis to the other
ONE_TRIAL = 4.0  # probes of one trial differ in length by less than this, and trials by more
SQUARED_AWAY = 1e-5  # of a slope: the normal equations square it, and can resolve no less
BLURS = 3.0  # a gap within so many blurs need not be there at all

Vectors = Callable[[Evaluation], Array]


class Probe(NamedTuple):
    offset: float
    row: Evaluation


class Promise(NamedTuple):
    """What an earlier sweep found. The gap is zero if there was none."""

    value: float = 0.0
    gap: float = 0.0

    @classmethod
    def of(cls, context: Context) -> Promise:
        return cls(context.centre_value, context.predicted_decrease)


class Roughness(NamedTuple):
    """Of each output, along a line about as long as one axis's probe."""

    slope: Array
    bend: Array  # half of the second difference
    noise: Array  # a standard deviation

    def errors(self, is_central: bool) -> tuple[Array, Array]:
        """In the difference of a probe with this effect: from the noise, and from the bend."""
        if is_central:
            return self.noise / math.sqrt(2), self.bend * self.bend_share
        return math.sqrt(2) * self.noise, self.bend

    @property
    def bend_share(self) -> float:
        """Of the slope, in the outputs that bend. The third order is that share of the bend."""
        return min(float(self.bend @ self.bend / (np.abs(self.bend) @ np.abs(self.slope) or 1)), 1)


class Differences(NamedTuple):
    slopes: Array  # a row for each axis
    lengths: Array  # of its probes
    roughness: Roughness
    is_central: bool

    @property
    def effects(self) -> Array:
        """Of each axis's probes."""
        return lengths_of(self.slopes) * self.lengths

    def errors(self, weights: Array | float = 1.0) -> Array:
        """How long the error in each axis's slope may be, with each output times its weight."""
        noise, bend = (lengths_of(weights * e) for e in self.roughness.errors(self.is_central))
        shares = self.effects / (lengths_of(self.roughness.slope) or np.inf)
        return np.asarray(np.hypot(noise, bend * shares) / self.lengths)

    def doubts(self) -> Array:
        """The information that each axis may owe to its slope's error. It is never zero."""
        slopes = lengths_of(self.slopes)
        slopes = np.where(slopes > 0, slopes, SQUARED_AWAY * self.effects.max() / self.lengths)
        return np.asarray(np.maximum(self.errors(), SQUARED_AWAY * slopes).clip(min=1e-100) ** 2)


def is_swept(row: Evaluation) -> bool:
    return row.proposal.context.model in {FORWARD, CENTRAL}


def has_left_sweeps(evaluations: Sequence[Evaluation]) -> bool:
    """Whether the latest point that a search has chosen is another method's."""
    chosen = (e.proposal for e in evaluations if e.proposal.kind not in {Kind.START, Kind.GIVEN})
    latest = max(chosen, key=lambda each: each.id, default=None)
    return latest is not None and latest.context.model not in {FORWARD, CENTRAL, SECANT}


class Sweep:
    def __init__(
        self, space: Space, objective: Objective, centre: Evaluation, is_central: bool
    ) -> None:
        self.space, self.objective, self.centre = space, objective, centre
        self.is_central, self.origin = is_central, space.to_point(centre.proposal.x)
        self._probes: list[list[Probe]] = [[] for _ in range(space.dimension)]
        self.line: list[Evaluation] = []  # with its failures
        self.soundings: list[Evaluation] = []  # likewise

    def add(self, row: Evaluation) -> None:
        if (axis := row.proposal.context.probe) == self.space.dimension:
            self.line.append(row)
        elif axis > self.space.dimension:
            self.soundings.append(row)
        elif offset := self.space.coordinate(row.proposal.x, axis) - self.origin[axis]:
            self._probes[axis].append(Probe(offset, row))

    def trial(self, axis: int, length: float) -> list[Probe]:
        """The probes of about that length, with the failures."""
        probes = self._probes[axis]
        return [each for each in probes if 1 / ONE_TRIAL < abs(each.offset) / length < ONE_TRIAL]

    def usable(self, probes: list[Probe]) -> list[Probe]:
        return [each for each in probes if is_usable(each.row, self.objective)]

    def column(self, axis: int) -> list[Probe]:
        """The usable probes of the latest trial that has any."""
        if not (usable := self.usable(self._probes[axis])):
            return []
        latest = max(usable, key=lambda each: each.row.proposal.id)
        return self.usable(self.trial(axis, abs(latest.offset)))

    def slope(self, probes: list[Probe], vector_of: Vectors) -> Array:
        """Of a line through the centre, or of a parabola if the sweep is central."""
        offsets, level = np.array([each.offset for each in probes]), vector_of(self.centre)
        changes = np.array([vector_of(each.row) - level for each in probes])
        shares = offsets / (length := np.abs(offsets).max())
        if self.is_central and len(probes) > 1:
            return np.asarray(np.linalg.pinv(np.c_[shares, shares**2])[0] @ changes / length)
        return np.asarray(shares @ changes / (shares @ shares * length))

    def differences(self, vector_of: Vectors, into: Array | None = None) -> Differences | None:
        """None unless every axis has its probes, and the line its points."""
        if not all(self._probes) or (roughness := self.roughness(vector_of)) is None:
            return None
        columns = list(map(self.column, range(self.space.dimension)))
        if min(map(len, columns)) <= self.is_central:
            return None
        slopes = np.empty((len(columns), len(vector_of(self.centre)))) if into is None else into
        for axis, probes in enumerate(columns):
            slopes[axis] = self.slope(probes, vector_of)
        lengths = np.array([max(abs(each.offset) for each in probes) for probes in columns])
        return Differences(slopes, lengths, roughness, self.is_central)

    def roughness(self, vector_of: Vectors) -> Roughness | None:
        """What a cubic leaves unexplained is noise, as in Moré and Wild's ECnoise (2011)."""
        if (
            len(rows := [each for each in self.line if is_usable(each, self.objective)])
            < LINE_POINTS
        ):
            return None
        rows, level = [self.centre, *rows], vector_of(self.centre)
        offsets = self.space.to_point(np.array([each.proposal.x for each in rows])) - self.origin
        offsets /= np.where((extent := np.abs(offsets).max(axis=0)) > 0, extent, 1)
        shares = offsets @ offsets[lengths_of(offsets).argmax()]
        powers = np.vander(LINE_LENGTH * shares / (shares.max() or 1), 4, increasing=True)
        changes = np.array([vector_of(each) - level for each in rows])
        left = changes - powers @ np.linalg.lstsq(powers, changes)[0]
        noise = lengths_of(left.T) / math.sqrt(len(rows) - 4)
        # One draw of each output's noise says little of that output, so they are pooled.
        noise = np.sqrt((noise**2 + np.mean(noise**2)) / 2)
        _, of_slope, of_bend = np.linalg.pinv(powers[:, :3])
        slope, bend, luck = of_slope @ changes, of_bend @ changes, lengths_of(of_bend) * noise
        bend *= math.sqrt(max(1 - float(luck @ luck) / float(bend @ bend or 1), 0))
        return Roughness(slope, bend, noise)


def sweeps_in(
    space: Space, objective: Objective, evaluations: Sequence[Evaluation]
) -> Iterator[Sweep]:
    """The latest first."""
    batches, rows = defaultdict(list), {each.proposal.id: each for each in evaluations}
    for each in filter(is_swept, evaluations):
        if (context := each.proposal.context).centre_id in rows and rows[context.centre_id].ok:
            batches[context.batch, rows[context.centre_id], context.model].append(each)
    for (_, centre, model), probes in reversed(batches.items()):
        sweep = Sweep(space, objective, centre, model == CENTRAL)
        for each in probes:
            sweep.add(each)
        yield sweep
