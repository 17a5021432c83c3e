"""The search between two sweeps: steps of several lengths, and secants round the latest centre."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import SECANT, Array, Context, Kind, Request, key_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.sweep.residuals import data_of, priors_at
from remu_dist.solver.methods.method import Choice
from remu_dist.solver.methods.sweeping.linear_model import (
    Expansion,
    LinearModel,
    Secants,
    orthonormal,
)
from remu_dist.solver.methods.trust_region.iteration import SAME_STEP
from remu_dist.solver.methods.trust_region.radius import reduction_ratio
from remu_dist.solver.problem.local.local_problem import Step

PLANS_A_TURNOVER = 8  # of the pool: fresher steps gain nothing, and cost more of our own time
# A plan passes some ten times over the slopes, so with very many it waits for more results.
SLOPES_A_RESULT, FEWEST_PLANS = 500_000, 4
TRIAL_RADII = (1.0, 2.0, 0.5, 4.0, 0.25)  # in order, as far as the pool has room
STEPS_IN_A_POOL = 0.25  # of the workers: the rest keep the slopes up to date
GOOD_RATIO, FAIR_RATIO = 0.7, 0.25  # of the predicted decrease: the radius then doubles, or stays
SECANTS_OWED = 4  # after a step that was not good, where no worker is left over for them


class Offer(NamedTuple):
    key: bytes
    choice: Choice
    displacement: Array


class Setting(NamedTuple):
    """What the sweeps have settled."""

    scale: Array
    reach: float  # of a secant, in scales
    is_held: NDArray[np.bool_]  # the parameters that have no slope yet


class Search:
    def __init__(self, archive: Archive, centre: int, radius: float) -> None:
        self._archive, self._data = archive, data_of(archive.objective)
        count = len(self._data(archive.evaluations[centre]))
        self.model = LinearModel(archive.space.dimension, count)
        self.centre, self.radius = centre, radius
        self.begin_anew(radius, len(archive))

    # Queries

    @property
    def value(self) -> float:
        return float(self._archive.values[self.centre])

    def next_point(self, running: list[Request]) -> Choice | None:
        taken = {each.key for each in running}
        return next((each.choice for each in self._offers if not self._is_out(each, taken)), None)

    def _is_out(self, offer: Offer, running: set[bytes]) -> bool:
        return offer.key in running or self._archive.index_of(offer.key) is not None

    def _is_secant(self, index: int) -> bool:
        """A step that has gained nothing went too far to say much of the slopes."""
        proposal, value = self._archive.evaluations[index].proposal, self._archive.values[index]
        if proposal.context.model != SECANT or not value <= self._archive.ceiling:
            return False
        return proposal.kind is not Kind.STEP or reduction_ratio(proposal.context, value) > 0

    # Commands

    def begin_anew(self, least_radius: float, since: int) -> None:
        """The slopes have become a sweep's, which lack the secants from that index on."""
        self.radius = max(self.radius, least_radius)
        self.promise = math.inf  # what the best of the latest steps was to gain
        self.failed_steps = 0  # since the centre last moved
        # The results that the model has yet to take in.
        self._secants = list(filter(self._is_secant, range(since, len(self._archive))))
        self._offers: list[Offer] = []
        self._probed = np.empty((0, self._archive.space.dimension))  # lately; they are orthonormal
        self._planned_at, self._has_news, self._owed = 0, True, 0
        self.model.forget_factorization()

    def take_slope(self, axis: int, slope: Array) -> None:
        self.model.slopes[axis], self._has_news = slope, True

    def move_to(self, centre: int) -> None:
        self.centre, self.failed_steps, self._offers = centre, 0, []

    def absorb(self, index: int) -> None:
        archive, proposal = self._archive, self._archive.evaluations[index].proposal
        self.model.note_result()
        if proposal.context.model != SECANT:
            return
        value, is_step = float(archive.values[index]), proposal.kind is Kind.STEP
        is_best = is_step and value < self.value
        if is_step:
            self._judge_step(proposal.context, value, is_best)
        else:
            self._owed -= 1
            self._has_news |= self._owed == 0
        if self._is_secant(index):
            self._secants.append(index)
        if is_best:
            self.centre, self.failed_steps = index, 0

    def plan(self, running: list[Request], workers: int, setting: Setting) -> None:
        """Unless the last plan is still fresh, and has points left."""
        archive, paid_for = self._archive, self.model.slopes.size / SLOPES_A_RESULT
        batch = math.ceil(max(workers / PLANS_A_TURNOVER, min(paid_for, workers / FEWEST_PLANS)))
        is_due = self._has_news and len(archive) - self._planned_at >= batch
        if not is_due and self.next_point(running):
            return
        self._take_secants(setting.scale)
        self._note_directions(running, workers)
        self._planned_at, self._has_news, self._offers = len(archive), False, []
        at, most = self._expansion(setting.scale), math.ceil(STEPS_IN_A_POOL * workers)
        radii = self.radius * np.array(TRIAL_RADII[: max(most, 1)])
        steps = self.model.steps(at, radii, setting.is_held)
        self.promise = max(each.decrease for each in steps)
        if self._owed <= 0 or workers > SECANTS_OWED:
            self._offer_steps(steps, at, running, most)
        count = max(2 * batch, workers - len(running), self._owed)
        self._offer_secants(steps[0].displacement, at, count, setting.reach)

    def _offer_steps(
        self, steps: list[Step], at: Expansion, running: list[Request], most: int
    ) -> None:
        space, origin = self._archive.space, self._point(self.centre)
        others = [(space.to_point(e.x) - origin) / at.scale for e in running if e.kind is Kind.STEP]
        for step in steps:
            gap = min((lengths_of(step.displacement - each) for each in others), default=math.inf)
            if gap > SAME_STEP * step.length and step.decrease > 0 and len(others) < most:
                self._offer(step, at, Kind.STEP)
                others.append(step.displacement)

    def _offer_secants(self, heading: Array, at: Expansion, count: int, reach: float) -> None:
        rng = np.random.default_rng(len(self._archive))
        wanted = np.vstack([heading, self.model.informed(at, count, rng)])
        wanted *= (at.lower < 0) & (at.upper > 0)
        if not len(directions := orthonormal(wanted, self._probed)):
            self._probed = self._probed[:0]
            directions = orthonormal(wanted, self._probed)
        for direction in directions:
            self._offer(Step(reach * direction, 0.0), at, Kind.IMPROVE)

    def _offer(self, step: Step, at: Expansion, kind: Kind) -> None:
        space, displacement = self._archive.space, step.displacement
        point = self._point(self.centre) + at.scale * displacement
        point = np.where(displacement <= at.lower, space.box[0], point)
        x = space.to_user(np.where(displacement >= at.upper, space.box[1], point))
        centre = self._archive.evaluations[self.centre].proposal.id
        context = Context(self.radius, self.value, step.decrease, step.length, centre_id=centre)
        context = context._replace(model=SECANT, probe=self._planned_at)
        self._offers.append(Offer(key_of(x), Choice(x, kind, context), displacement))

    def _note_directions(self, running: list[Request], workers: int) -> None:
        """New secants keep clear of a poolful of those before them."""
        taken = {each.key for each in running}
        sent = [e for e in self._offers if e.choice.kind is Kind.IMPROVE and self._is_out(e, taken)]
        units = [each.displacement / lengths_of(each.displacement) for each in sent]
        most = min(max(workers // 2, 2 * SECANTS_OWED), self._archive.space.dimension // 2)
        self._probed = np.vstack([self._probed, *units])[-most:]

    def _judge_step(self, context: Context, value: float, is_best: bool) -> None:
        ratio, length = reduction_ratio(context, value), context.step_length
        is_current = self._archive.index_of(context.centre_id) == self.centre
        self._has_news = True
        self.failed_steps += math.isnan(value)
        if is_best:
            self.radius = length * (2 if ratio >= GOOD_RATIO else 1 if ratio >= FAIR_RATIO else 0.5)
        elif is_current and length <= 2 * self.radius:
            self.radius = min(self.radius, length / 2)
        if ratio < GOOD_RATIO:
            self._owed = SECANTS_OWED

    def _take_secants(self, scale: Array) -> None:
        """Those of one plan are orthogonal, and go in together. Steps go in one by one, first."""
        archive, blocks = self._archive, defaultdict(list)
        for index in self._secants:
            proposal = archive.evaluations[index].proposal
            if (base := archive.index_of(proposal.context.centre_id)) is not None:
                alone = -index if proposal.kind is Kind.STEP else 0
                blocks[proposal.context.probe, alone].append((index, base))
        found = []
        for _, pairs in sorted(blocks.items()):
            offsets = np.array([self._point(there) - self._point(here) for there, here in pairs])
            rows = [[self._data(archive.evaluations[each]) for each in pair] for pair in pairs]
            changes, moves = np.array([there - here for there, here in rows]), offsets.any(axis=1)
            if moves.any():
                found.append(Secants(offsets[moves], changes[moves]))
        if found:
            self.model.update(found, scale)
        self._secants = []

    def _point(self, index: int) -> Array:
        return self._archive.space.to_point(self._archive.evaluations[index].proposal.x)

    def _expansion(self, scale: Array) -> Expansion:
        space, centre = self._archive.space, self._archive.evaluations[self.centre]
        scores, weights = priors_at(centre.proposal.x, space, self._archive.objective)
        lower, upper = (np.array(space.box) - self._point(self.centre)) / scale
        return Expansion(self._data(centre), scores, weights * scale, scale, lower, upper)
