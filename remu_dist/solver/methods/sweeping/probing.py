"""Which probes a sweep still wants. An axis whose probe fails, or is far off, gets another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from remu_dist.records import CENTRAL, FORWARD, Array, Context, Evaluation, Request, key_of
from remu_dist.solver.evidence.check.stencil import is_usable
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.sweep.residuals import data_of
from remu_dist.solver.evidence.sweep.sweep import (
    LINE_LENGTH,
    LINE_POINTS,
    ONE_TRIAL,
    Promise,
    Sweep,
)
from remu_dist.solver.methods.check.lines import LEAST_ULPS
from remu_dist.solver.problem.problem import Problem

# Of an axis's length, in turn. The later ones stand in for a failure, a bound or a straggler.
AXIS_SHARES = (1.0, -1.0, 0.5, -0.5, 0.75, -0.75)
# Of the line, likewise. They are uneven, so as not to beat with stairs.
LINE_SHARES = (1.0, 0.236, 0.472, 0.809, 0.146, 0.618, 0.382, 0.907, 0.707, 0.309, 0.09, 0.55)
MOST_TRIALS = 8  # lengths on one axis: they span fourteen decades
MOST_FAILURES = 3  # at one length: more are no bad luck
SHORTENING = (20.0, 100.0)  # at least and at most: a saturated effect says little of how far off


class Tag(NamedTuple):
    """What each probe's context says of its sweep."""

    number: int  # the count of results when it was planned
    centre_id: int | None  # None while the start has yet to come
    reach: float  # in scales
    is_central: bool
    earlier: Promise = Promise()

    @classmethod
    def of(cls, context: Context) -> "Tag":
        is_central, earlier = context.model == CENTRAL, Promise.of(context)
        return cls(context.batch or 0, context.centre_id, context.step_length, is_central, earlier)

    def context(self, axis: int) -> Context:
        context = Context(step_length=self.reach, centre_id=self.centre_id, batch=self.number)
        context = context._replace(
            centre_value=self.earlier.value, predicted_decrease=self.earlier.gap
        )
        return context._replace(model=CENTRAL if self.is_central else FORWARD, probe=axis)


class SweepPlan(NamedTuple):
    tag: Tag
    x: Array  # the centre
    lengths: Array
    longest: Array  # what an axis that shows no effect may be tried at
    limit: float  # an effect may be saturated if it is larger than this,
    share: float  # and than this share of the residuals


class Probing:
    def __init__(self, plan: SweepPlan, problem: Problem) -> None:
        space, objective = problem.space, problem.objective.as_least_squares
        self.plan, self._space, self._objective = plan, space, objective
        self._origin, rng = space.to_point(plan.x), np.random.default_rng(plan.tag.number)
        # With random signs, the centre's own noise and the bends do not add up across the axes.
        self._signs = rng.choice([-1.0, 1.0], space.dimension) * rng.uniform(
            0.9, 1, space.dimension
        )
        self._below, self._above = self._origin - space.box[0], space.box[1] - self._origin
        self._least = LEAST_ULPS * np.spacing(np.maximum(np.abs(self._origin), space.logged))
        self.lengths = self._allowed(plan.lengths)
        self._trials = np.ones(space.dimension, int)
        self._open = dict.fromkeys(rng.permutation(space.dimension).tolist())  # an ordered set
        self._needs = [1] * space.dimension  # further probes, by axis
        self._line: Array | None = None
        self._sent: dict[int, set[float]] = {}  # by axis: the offsets that have a result
        self._early: list[Evaluation] = []  # they have come before the centre
        self.sweep: Sweep | None = None

    # Queries

    @property
    def missing(self) -> list[int]:
        return list(self._open)

    @property
    def is_finished(self) -> bool:
        return self.sweep is not None and not self._open and not self._line_points_wanted()

    def owns(self, proposal: Request) -> bool:
        context, tag = proposal.context, self.plan.tag
        if context.batch != tag.number or context.step_length != tag.reach:
            return False
        return tag.centre_id in {None, context.centre_id}

    def wanted(self, running: list[Request], spares: int) -> tuple[int, Array] | None:
        """An axis and a point. An axis may have `spares` more running than it needs."""
        own: dict[int, list[Request]] = {}
        for each in running:
            if self.owns(each):
                own.setdefault(each.context.probe, []).append(each)
        line = self._space.dimension
        if (needed := self._line_points_wanted()) and len(own.get(line, ())) < needed + spares:
            taken = {each.key for each in [*own.get(line, ()), *self._line_results()]}
            for x in self._line_points():
                if key_of(x) not in taken:
                    return line, x
        for axis in self._open:
            if len(under_way := own.get(axis, ())) < self._needs[axis] + spares:
                taken = {self._space.coordinate(each.x, axis) for each in under_way}
                for x in self._axis_points(axis):
                    at = self._space.coordinate(x, axis)
                    if at not in taken and at not in self._sent.get(axis, ()):
                        return axis, x
        return None

    # Commands

    def take_centre(self, centre: Evaluation) -> list[int]:
        """Gives the axes that are thereby measured, as `take` does."""
        self.plan = self.plan._replace(tag=self.plan.tag._replace(centre_id=centre.proposal.id))
        self.sweep = Sweep(self._space, self._objective, centre, self.plan.tag.is_central)
        self._needs = [1 + self.sweep.is_central] * self._space.dimension
        return [axis for row in self._early for axis in self.take(row)]

    def take(self, row: Evaluation) -> list[int]:
        if (axis := row.proposal.context.probe) < self._space.dimension:
            self._sent.setdefault(axis, set()).add(self._space.coordinate(row.proposal.x, axis))
            self._needs[axis] -= 1
        if self.sweep is None:
            self._early.append(row)
            return []
        self.sweep.add(row)
        if axis not in self._open:
            return []
        if not self._is_settled(axis, self.sweep):
            found = self.sweep.usable(self.sweep.trial(axis, self.lengths[axis]))
            self._needs[axis] = 1 + self.sweep.is_central - len(found)
            return []
        del self._open[axis]
        # It needs sound lengths on every axis, which only an earlier sweep can vouch for.
        if self._line is None and len(self._open) <= self._space.dimension // 2 * bool(
            self.plan.limit
        ):
            self._line = self._new_line()
        return [axis] if self.sweep.column(axis) else []

    def _is_settled(self, axis: int, sweep: Sweep) -> bool:
        """If not, its length may have changed."""
        length, data = self.lengths[axis], data_of(self._objective)
        usable = sweep.usable(tried := sweep.trial(axis, length))
        is_raised = length > ONE_TRIAL * self.plan.lengths[axis]
        if usable:
            level = data(sweep.centre)
            effect = max(float(lengths_of(data(each.row) - level)) for each in usable)
            limit = max(self.plan.limit, self.plan.share * float(lengths_of(level)))
            if not effect and self._trials[axis] == 1:
                wanted = self.plan.longest[axis]
            elif effect > limit > 0:
                wanted = length / np.clip(10 * effect / limit, *SHORTENING)
            else:
                wanted = length
            if self._retried(axis, wanted):
                return False
        if len(usable) > sweep.is_central:
            return True
        if len(tried) - len(usable) < MOST_FAILURES and self._has_room(axis):
            return False
        return is_raised or not self._retried(axis, length / SHORTENING[1])

    def _has_room(self, axis: int) -> bool:
        sent = self._sent[axis]
        return any(self._space.coordinate(x, axis) not in sent for x in self._axis_points(axis))

    def _retried(self, axis: int, length: float) -> bool:
        length = float(self._allowed(np.asarray(length), axis))
        is_other = not 1 / ONE_TRIAL**2 < length / self.lengths[axis] < ONE_TRIAL**2
        if is_other := is_other and self._trials[axis] < MOST_TRIALS:
            self.lengths[axis] = length
            self._signs[axis] *= -1  # a wall may stand on that side
            self._trials[axis] += 1
        return is_other

    def _allowed(self, lengths: Array, at: int | slice = slice(None)) -> Array:
        room = np.maximum(self._below[at], self._above[at])
        return np.asarray(np.minimum(np.maximum(lengths, self._least[at]), room))

    def _axis_points(self, axis: int) -> Iterator[Array]:
        for share in AXIS_SHARES:
            offset = share * self._signs[axis] * self.lengths[axis]
            if -self._below[axis] <= offset <= self._above[axis]:
                yield self._space.moved(self.plan.x, axis, self._origin[axis] + offset)

    def _new_line(self) -> Array:
        """Across every axis, with about the effect of a probe on each side."""
        line = self._signs * self.lengths * LINE_LENGTH / np.sqrt(len(self.lengths))
        fits = (-self._below <= line) & (line <= self._above)
        return np.asarray(np.where(fits, line, -line))

    def _line_points(self) -> Iterator[Array]:
        assert self._line is not None
        return (self._space.to_user(self._origin + share * self._line) for share in LINE_SHARES)

    def _line_results(self) -> list[Request]:
        return [each.proposal for each in self.sweep.line] if self.sweep else []

    def _line_points_wanted(self) -> int:
        if self._line is None or self.sweep is None:
            return 0
        found = sum(is_usable(each, self._objective) for each in self.sweep.line)
        return max(min(LINE_POINTS - found, len(LINE_SHARES) - len(self.sweep.line)), 0)
