"""Probes round a claimed answer, then a step by their differences, then a verdict or a way on."""

import math
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Context, Kind, Request, Status, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check import valley
from remu_dist.solver.evidence.check.findings import Findings, findings_at
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.incumbent import SIGNIFICANT, is_accepted
from remu_dist.solver.evidence.noise import MODEL_ERROR, NoiseLevel
from remu_dist.solver.methods.check import judgement, sizing, verdicts
from remu_dist.solver.methods.check.batch import Batch
from remu_dist.solver.methods.check.refinement import Refinement, Trial
from remu_dist.solver.methods.check.sizing import Claim
from remu_dist.solver.methods.method import Choice, is_among
from remu_dist.solver.problem.problem import Problem

from remu_dist.solver.tuning import K
MOST_BATCHES = 4  # in a row at one point: the noise, then the axes, are each learnt in one
MOST_FRUITLESS = 3  # checks in a row after which the value has not fallen


class Stage(StrEnum):
    OFF = "off"
    PROBING = "probing"
    STEPPING = "stepping"
    CONFIRMED = "confirmed"
    UNCONFIRMED = "unconfirmed"


class Handover(NamedTuple):
    """Where a check leaves the search."""

    centre: int
    value: float
    noise: NoiseLevel
    resolution: float
    radius: float  # the least that suits what the probes have shown


class CheckState(NamedTuple):
    stage: Stage = Stage.OFF
    batches: int = 0  # at this point
    fruitless: int = 0
    last_value: float = math.inf  # where the last check that found a way down left it
    refuted: int = 0  # claims, in all
    ended_at: int = 0  # the count of results then


class Check:
    _claim: Claim
    _batch: Batch

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self._kind = Kind.IMPROVE if problem.options.uncertainty is False else Kind.PROBE
        self.state = CheckState()
        self._stencil: Stencil | None = None  # once the batch is in, with its findings
        self._findings: Findings | None = None

    # Queries

    @property
    def is_under_way(self) -> bool:
        return self.state.stage in {Stage.PROBING, Stage.STEPPING}

    @property
    def allows_polishing(self) -> bool:
        """Whether the search may yet add digits to a confirmed answer."""
        claim, findings = self._claim, self._findings
        if self.state.stage is not Stage.CONFIRMED or claim.is_final or findings is None:
            return False
        has_stepped = self._best_after_the_step()[0] != claim.centre
        offset = findings.step @ self._stencil.directions
        is_left = judgement.leaves_digits(findings, offset, claim.sizes) or not has_stepped
        return not findings.noise.spread and not self._is_settled and is_left

    def explains(self, miss: float) -> bool:
        """Whether noise too faint for the probes to be sure of could cause that."""
        return self._findings is not None and miss < MODEL_ERROR * self._findings.resolution

    @property
    def evaporated(self) -> NDArray[np.bool_]:
        stencil, findings = self._stencil, self._findings
        if stencil is None or findings is None or not findings.variance:
            return np.zeros(self._archive.space.dimension, bool)
        return judgement.evaporated(stencil, findings, self._claim)

    def retreats_wanted(self, centre: int) -> int:
        findings = self._findings
        if findings is None or not findings.variance:
            return 0
        if self.verdict_at(centre).status is Status.UNCONFIRMED and (self.evaporated.any() or not self._claim.context.noise):
            return 2
        return int(self.evaporated.any())

    def next_point(self, running: list[Request]) -> Choice | None:
        return next((each for each in self._wanted() if not is_among(each.x, running)), None)

    def holds_at(self, centre: int, value: float) -> bool:
        """Whether its verdict is one on that point too."""
        if self.state.stage not in {Stage.CONFIRMED, Stage.UNCONFIRMED}:
            return False
        stencil, findings = self._stencil, self._findings
        if stencil is None or findings is None:
            return value >= self._claim.context.centre_value
        fall, luck = self._claim.context.centre_value - value, findings.noise.deviation
        is_covered = stencil.covers(self._archive.evaluations[centre].proposal.x)
        return fall <= SIGNIFICANT * luck or (is_covered and judgement.is_foreseen(fall, findings))

    def verdict_at(self, centre: int) -> Stop:
        archive, stencil, findings = self._archive, self._stencil, self._findings
        if stencil is None or findings is None:
            return verdicts.FAILED_PROBES
        if stencil.is_flat.all():
            is_constant = np.nanmin(archive.values) == np.nanmax(archive.values)
            return verdicts.NO_EFFECT if is_constant else verdicts.PLATEAU
        lost = self.evaporated
        if (faint := lost & (judgement.effects_of(stencil, findings) > 0)).any():
            return verdicts.evaporated([n for n, f in zip(np.array(archive.space.names)[archive.space.free], faint, strict=True) if f])
        if self.state.stage is Stage.UNCONFIRMED:
            return verdicts.fruitless(findings)
        if judgement.is_blind(findings):
            return verdicts.blind(findings)
        row = archive.evaluations[centre]
        if centre != self._batch.centre and stencil.covers(row.proposal.x):
            findings = findings_at(row, stencil, archive.objective)
        return verdicts.confirmed(findings)

    def saved(self) -> Any:
        return self.state, None if self.state.stage is Stage.OFF else (self._claim, self._batch)

    # Commands

    def begin(self, claim: Claim, root: Array, noise: NoiseLevel) -> None:
        """`root` is the models' curvature: the value rises by |root · offset|²."""
        self._claim, self._batch = claim, sizing.first_batch(claim, root, noise, self._archive)
        self._stencil = self._findings = None
        self._set(stage=Stage.PROBING, batches=1)

    def review(self) -> Handover | None:
        """None while it waits for results."""
        while not self._wanted():
            if self.state.stage is Stage.STEPPING or not self._go_on():
                return self._conclude()
        return None

    def forget(self) -> None:
        self.state = CheckState()

    def restore(self, saved: Any) -> None:
        state, plan = CheckState(*saved[0]), saved[1]
        self.state = state._replace(stage=Stage(state.stage))
        if plan:
            claim, batch = Claim(*plan[0]), Batch(*plan[1])
            self._claim = claim._replace(context=Context(*claim.context))
            self._batch = batch._replace(context=Context(*batch.context))
            if self.state.stage is not Stage.PROBING:
                self._measure()

    def _set(self, **changes: Any) -> None:
        self.state = self.state._replace(**changes)

    def _wanted(self) -> list[Choice]:
        if self.state.stage is Stage.PROBING:
            return [Choice(x, self._kind, each) for x, each in self._batch.wanted(self._archive)]
        return [Choice(x.copy(), Kind.REFINE, each) for x, each, at in self._trials() if at is None]

    def _trials(self) -> list[Trial]:
        stencil, findings, claim = self._stencil, self._findings, self._claim
        if stencil is None or findings is None:
            return []
        stays = (self._is_settled and findings.gap < abs(claim.context.centre_value) / 2) or findings.gap <= findings.blur
        persists = not stays and findings.gap > self._enough and bool(self._archive.objective.likelihood)
        return list(Refinement(self._straightened, findings, claim, self._archive).trials(stays, persists))

    @property
    def _straightened(self) -> Stencil:
        assert self._stencil is not None
        assert self._findings is not None
        return valley.straightened(self._stencil, self._findings, self._claim.scale)

    @property
    def _enough(self) -> float:
        assert self._findings is not None
        value = self._claim.context.centre_value
        return judgement.negligible_gap(self._findings, value, self._archive)

    @property
    def _is_settled(self) -> bool:
        assert self._stencil is not None
        assert self._findings is not None
        offset = self._findings.step @ self._stencil.directions
        return judgement.is_settled(offset, self._claim.sizes, self._problem)

    def _measure(self) -> None:
        stencil = self._stencil = self._batch.stencil(self._archive)
        self._findings = stencil and findings_at(stencil.centre, stencil, self._archive.objective)

    def _go_on(self) -> bool:
        """Once a batch is in: to a better batch, or to the step. False if neither will help."""
        self._measure()
        archive, stencil, findings = self._archive, self._stencil, self._findings
        if stencil is None or findings is None:
            return False
        is_far = findings.gap > judgement.FAR * max(self._enough, findings.variance or np.inf)
        is_sharp = findings.is_clear and (not findings.variance or findings.blur < 2 * sizing.allowed_gap(self._claim.centre, archive) * findings.variance)
        is_bent = sizing.is_bent(stencil, findings)
        is_sharp = is_sharp and not is_bent
        may_repeat = not (is_sharp or is_far) and self.state.batches < (MOST_BATCHES if findings.variance else K('SB', 2))
        batch = may_repeat and sizing.next_batch(self._claim, self._straightened, findings, archive)
        if batch and sizing.is_different(batch, stencil, findings, is_bent):
            self._batch = batch
            self._set(batches=self.state.batches + 1)
            return True
        self._set(stage=Stage.STEPPING)
        return True

    def _conclude(self) -> Handover:
        archive, state, claim = self._archive, self.state, self._claim
        stencil, findings, value = self._stencil, self._findings, claim.context.centre_value
        self._set(stage=Stage.UNCONFIRMED, ended_at=len(archive))
        if stencil is None or findings is None:
            return Handover(claim.centre, value, self._batch_noise, 0.0, 0.0)
        centre, value = self._best_after_the_step()
        enough = self._enough
        length = math.hypot(*(archive.points[centre] - stencil.origin) / claim.scale)
        radius = judgement.radius_after(stencil, findings, claim, length)
        is_near = (findings.gap <= enough or self._is_settled) and not judgement.is_too_close(stencil, findings, claim)
        has_fallen = min(state.last_value, claim.context.centre_value) - value > enough
        if is_near and not judgement.has_a_lower_probe(stencil, findings, max(enough, 2 * findings.gap), archive):
            self._set(stage=Stage.CONFIRMED)
        elif has_fallen:
            self._set(stage=Stage.OFF, fruitless=0, last_value=value, refuted=state.refuted + 1)
        elif judgement.is_enclosed(stencil, findings, archive) and (
            claim.is_smooth or state.fruitless
        ):
            self._set(stage=Stage.CONFIRMED)
        elif state.fruitless + 1 < MOST_FRUITLESS:
            last_value = min(state.last_value, value)
            self._set(stage=Stage.OFF, fruitless=state.fruitless + 1, last_value=last_value)
            self._set(refuted=state.refuted + 1)
            radius = max(radius, judgement.FRESH_RADIUS * self._problem.first_radius)
        if self.state.stage is Stage.OFF and centre != claim.centre and judgement.needs_differences(findings):
            context = claim.context._replace(centre_id=archive.evaluations[centre].proposal.id, centre_value=value)
            self._claim = claim._replace(centre=centre, context=context)
            self._batch = sizing.next_batch(self._claim, self._straightened, findings, archive)
            self._set(stage=Stage.PROBING, batches=1)
        return Handover(centre, value, findings.noise, findings.resolution, radius)

    @property
    def _batch_noise(self) -> NoiseLevel:
        return NoiseLevel(math.inf, 0.0, 0.0)

    def _best_after_the_step(self) -> tuple[int, float]:
        """Under noise a step counts unless it is clearly worse: its differences know better."""
        values, claim = self._archive.values, self._claim
        for _, context, index in reversed(self._trials()):
            if index is not None and is_accepted(context, float(values[index])):
                return index, float(values[index])
        return claim.centre, claim.context.centre_value
