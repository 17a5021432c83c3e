"""Probes round a claimed answer, then a step by their differences, then a verdict or a way on."""

import math
from collections.abc import Iterator
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Context, Kind, Request, Status, Stop, outputs_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.quality import clearest
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.methods.check import sizing, verdicts
from remu_dist.solver.methods.check.batch import Batch
from remu_dist.solver.methods.check.claim import Claim, Handover
from remu_dist.solver.methods.check.judgement import Judgement
from remu_dist.solver.methods.check.refinement import Refinement
from remu_dist.solver.methods.method import Choice, is_among
from remu_dist.solver.problem.problem import Problem

# In a row at one point. For error bars, the noise, the axes and the lengths may each take one.
MOST_BATCHES, MOST_NOISY_BATCHES = 2, 4
MOST_FRUITLESS = 3  # checks in a row after which the value has not fallen
FRESH_RADIUS = 0.1  # first radii: wide enough to look past whatever the search had stuck at


class Stage(StrEnum):
    OFF = "off"
    PROBING = "probing"
    AVERAGING = "averaging"  # more probes on the same lines
    STEPPING = "stepping"
    CONFIRMED = "confirmed"
    UNCONFIRMED = "unconfirmed"


class CheckState(NamedTuple):
    stage: Stage = Stage.OFF
    fruitless: int = 0
    last_value: float = math.inf  # where the last check that found a way down left it
    refuted: int = 0  # claims, in all
    ended_at: int = 0  # the count of results then


class Check:
    _claim: Claim
    _batches: list[Batch]  # at its centre. The last is the one in use

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self._kind = Kind.IMPROVE if problem.options.uncertainty is False else Kind.PROBE
        self.state = CheckState()
        self._judgement: Judgement | None = None  # once a batch is in, unless too much has failed

    # Queries

    @property
    def is_under_way(self) -> bool:
        return self.state.stage in {Stage.PROBING, Stage.AVERAGING, Stage.STEPPING}

    @property
    def allows_polishing(self) -> bool:
        """Whether the search may yet add digits to a confirmed answer."""
        judgement = self._judgement
        if self.state.stage is not Stage.CONFIRMED or self._claim.is_final or judgement is None:
            return False
        if judgement.findings.noise.spread:
            return False
        has_failed = not judgement.is_settled and Refinement(judgement).result() is None
        return has_failed or judgement.leaves_wrong_digits

    @property
    def evaporated(self) -> NDArray[np.bool_]:
        return self._judgement.evaporated if self._judgement else np.zeros_like(self._claim.silent)

    @property
    def idle(self) -> NDArray[np.bool_]:
        return self._judgement.idle if self._judgement else np.zeros_like(self._claim.silent)

    @property
    def tolerances(self) -> Array:
        """By how much each limited output may pass its limits."""
        return self._judgement.standing.tolerances if self._judgement else np.empty(0)

    def last_step_from(self, centre: int) -> Choice | None:
        """Idle parameters drift during a search. This takes them back to their start."""
        archive, space = self._archive, self._archive.space
        row, x = archive.evaluations[centre], archive.evaluations[centre].proposal.x.copy()
        idle = np.flatnonzero(space.free)[self.idle]
        x[idle] = space.start[idle]
        if archive.find(x) is not None:
            return None
        context = self._claim.context._replace(centre_id=row.proposal.id, noise=0.0, model="")
        return Choice(x, Kind.REFINE, context._replace(centre_value=float(archive.values[centre])))

    def finds_outside(self, centre: int) -> bool:
        """Whether that point passes a limit."""
        judgement, row = self._judgement, self._archive.evaluations[centre]
        return judgement is not None and bool(judgement.standing.passed_by(row).any())

    def is_stuck_at(self, centre: int) -> bool:
        """Whether a fit is unconfirmed for a reason that another path might avoid, unlike noise."""
        if self._judgement is None or not self._judgement.findings.variance:
            return self.finds_outside(centre)
        is_unconfirmed = self.verdict_at(centre).status is not Status.CONVERGED
        return is_unconfirmed and (bool(self.evaporated.any()) or not self._claim.context.noise)

    def next_point(self, running: list[Request]) -> Choice | None:
        return next((each for each in self._wanted() if not is_among(each.x, running)), None)

    def holds_at(self, centre: int, value: float) -> bool:
        """Whether its verdict is one on that point too."""
        if self.state.stage not in {Stage.CONFIRMED, Stage.UNCONFIRMED}:
            return False
        archive, context = self._archive, self._claim.context
        row, merit = archive.evaluations[centre], archive.merit
        if merit:  # its weights may have changed since, and brought another centre
            value -= merit.rise_since(context, outputs_of(row))
            if merit.has_changed_since(context) and not self._covers(centre):
                return False
        if self._judgement is None:
            return value >= context.centre_value
        return self._judgement.holds_at(row.proposal.x, value)

    def _covers(self, centre: int) -> bool:
        if self._judgement is None:
            return centre == self._claim.centre
        return self._judgement.stencil.covers(self._archive.evaluations[centre].proposal.x)

    def verdict_at(self, centre: int) -> Stop:
        if self._judgement is None:
            return verdicts.FAILED_PROBES
        answer, is_confirmed = (
            self._archive.evaluations[centre],
            self.state.stage is Stage.CONFIRMED,
        )
        return verdicts.verdict_on(answer, self._judgement, is_confirmed)

    def saved(self) -> Any:
        return self.state, None if self.state.stage is Stage.OFF else (self._claim, self._batches)

    def _wanted(self) -> Iterator[Choice]:
        if self.state.stage is not Stage.STEPPING:
            probes = self._batches[-1].wanted(self._archive)
            return (Choice(x, self._kind, context) for x, context in probes)
        trials = Refinement(self._judgement).trials() if self._judgement else []
        return (Choice(x.copy(), Kind.REFINE, context) for x, context, at in trials if at is None)

    @property
    def _is_waiting(self) -> bool:
        if self.state.stage is Stage.STEPPING:
            return any(self._wanted())
        return not self._batches[-1].is_complete(self._archive)

    # Commands

    def begin(self, claim: Claim, root: Array, noise: NoiseLevel) -> None:
        """`root` is the models' curvature: the value rises by |root · offset|²."""
        self._probe(claim, sizing.first_batch(claim, root, noise, self._archive))

    def review(self) -> Handover | None:
        """None while it waits for results. Batches and pairs are limited, so this cannot stall."""
        while not self._is_waiting:
            if self.state.stage is Stage.STEPPING:
                return self._conclude()
            self._go_on()
        return None

    def forget(self) -> None:
        self.state = CheckState()

    def restore(self, saved: Any) -> None:
        state, plan = CheckState(*saved[0]), saved[1]
        self.state = state._replace(stage=Stage(state.stage))
        if plan:
            claim, self._batches = Claim(*plan[0]), list(map(Batch.restored, plan[1]))
            self._claim = claim._replace(context=Context(*claim.context))
            if self.state.stage not in {Stage.PROBING, Stage.AVERAGING}:
                self._judge()

    def _set(self, **changes: Any) -> None:
        self.state = self.state._replace(**changes)

    def _probe(self, claim: Claim, batch: Batch) -> None:
        self._claim, self._batches, self._judgement = claim, [batch], None
        self._set(stage=Stage.PROBING)

    def _judge(self) -> Judgement | None:
        self._judgement = None
        if stencil := self._batches[-1].stencil(self._archive):
            self._judgement = Judgement(self._claim, stencil, self._problem, self._archive)
        return self._judgement

    def _go_on(self) -> None:
        """Once a batch is in: to better lines, to more probes on the best, or to the step."""
        judgement = self._judge()
        if self.state.stage is Stage.PROBING:
            if judgement and (batch := self._better_batch(judgement)):
                self._batches.append(batch)
                return
            judgement = self._keep_the_clearest()
        self._set(stage=Stage.STEPPING)
        if judgement and judgement.is_worth_averaging:
            batch = sizing.with_more_pairs(self._batches[-1], judgement)
            if batch.pairs != self._batches[-1].pairs:
                self._batches = [batch]
                self._set(stage=Stage.AVERAGING)

    def _better_batch(self, judgement: Judgement) -> Batch | None:
        findings = judgement.findings
        is_hard = findings.noise.spread and (findings.variance or self._archive.merit)
        most = MOST_NOISY_BATCHES if is_hard else MOST_BATCHES
        if len(self._batches) >= most or not judgement.needs_other_lines:
            return None
        batch = sizing.next_batch(self._claim, judgement)
        return batch if sizing.is_different(batch, judgement) else None

    def _keep_the_clearest(self) -> Judgement | None:
        archive = self._archive
        if len(self._batches) == 1:
            return self._judgement
        found = [(batch, stencil) for batch in self._batches if (stencil := batch.stencil(archive))]
        self._batches = [found[clearest([stencil for _, stencil in found], archive.objective)][0]]
        return self._judge()

    def _conclude(self) -> Handover:
        archive, claim, judgement = self._archive, self._claim, self._judgement
        self._set(stage=Stage.UNCONFIRMED, ended_at=len(archive))
        if judgement is None:
            return Handover(claim.centre, claim.context.centre_value)
        centre, value = claim.centre, claim.context.centre_value
        if (refined := Refinement(judgement).result()) is not None:
            centre, value = refined, float(archive.values[refined])
        self._decide(judgement, value)

        # The search gets room for another such step, and under noise for the shape to show.
        findings, goes_on = judgement.findings, self.state.stage is Stage.OFF
        step = math.hypot(*(archive.points[centre] - archive.points[claim.centre]) / claim.scale)
        shape = float(np.median(judgement.lengths)) if findings.noise.spread else 0.0
        fresh = FRESH_RADIUS * self._problem.first_radius if goes_on and self.state.fruitless else 0
        if goes_on and refined is not None and judgement.needs_differences:
            identifier = archive.evaluations[centre].proposal.id
            context = claim.context._replace(centre_id=identifier, centre_value=value)
            claim = claim._replace(centre=centre, context=context)
            self._probe(claim, sizing.next_batch(claim, judgement))
        return Handover(centre, value, findings.noise, findings.resolution, max(step, shape, fresh))

    def _decide(self, judgement: Judgement, value: float) -> None:
        """`value` is the one after the step. The check stays unconfirmed unless a rule applies."""
        state, claim = self.state, self._claim
        fall = min(state.last_value, claim.context.centre_value) - value
        if judgement.supports_the_claim:
            self._set(stage=Stage.CONFIRMED)
        elif fall > judgement.negligible_gap:
            self._set(stage=Stage.OFF, refuted=state.refuted + 1, fruitless=0, last_value=value)
        elif judgement.is_enclosed and (claim.is_smooth or state.fruitless):
            self._set(stage=Stage.CONFIRMED)
        elif state.fruitless + 1 < MOST_FRUITLESS:
            self._set(stage=Stage.OFF, refuted=state.refuted + 1, fruitless=state.fruitless + 1)
            self._set(last_value=min(state.last_value, value))
