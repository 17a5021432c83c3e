"""One trust region. It alone writes its centre and radius; the rules that it consults are pure."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Context, Kind, Request, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.evidence.noise import Noise, NoiseLevel, is_a_tie
from remu_dist.solver.evidence.surrogate import smoothing
from remu_dist.solver.evidence.surrogate.builder import Fit, ModelBuilder
from remu_dist.solver.methods.check.claim import Handover
from remu_dist.solver.methods.trust_region import criticality, penalty, radius, termination
from remu_dist.solver.methods.trust_region.balance import balanced
from remu_dist.solver.methods.trust_region.criticality import Action
from remu_dist.solver.methods.trust_region.detour import Detour
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.retreat import retreat_to
from remu_dist.solver.methods.trust_region.state import Priority, RegionState
from remu_dist.solver.problem.merit import Weighing
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import travelled

OUT_OF_RANGE = 1e3  # radii: the models and the radius say nothing about so distant a point
CORNERED_RADIUS = 1e-2  # first radii: sliding along a hidden constraint has then led nowhere
WIDEST_IN_NOISE = 10.0  # first radii: a parameter with no effect must not widen it for ever
MOST_REWEIGHINGS = 4  # for one step: each may move the centre, and call for another
WIDENING = 1.5  # a quadratic's range then about doubles


class Region:
    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive = problem, archive
        self._state = RegionState(problem.first_radius, problem.first_scale, problem.first_scale)
        self._learns_a_scale = bool(problem.learns_scale.any())
        self._builder = ModelBuilder(problem, archive, workers)
        self._runaway_box = termination.runaway_box(problem)
        self._cornered_radius = CORNERED_RADIUS * problem.first_radius
        self._widest = WIDEST_IN_NOISE * problem.first_radius

    @property
    def state(self) -> RegionState:
        return self._state

    @property
    def centre(self) -> int:
        assert self._state.centre is not None, "a region has no centre until a success"
        return self._state.centre

    def _set(self, **changes: Any) -> None:
        self._state = self._state._replace(**changes)

    # Taking in a result

    def absorb(self, proposal: Request, index: int) -> None:
        """The archive holds its result at `index`."""
        self._weigh_against(index)
        state, archive, kind = self._state, self._archive, proposal.kind
        value = float(archive.values[index])
        # No refit comes between a check's results, so the models have not learnt from the others.
        is_checks = proposal.context.batch is not None or kind is Kind.REFINE
        if (usable := value <= archive.ceiling) and not is_checks:
            self._check_prediction(index, value)
        # On a detour, a late result from before it must not pull the centre back.
        from_here = not state.is_on_detour or state.value <= proposal.context.centre_value
        is_best = value < state.value and (from_here or index == archive.best)

        if kind is Kind.STEP:
            context, judged = penalty.as_proposed(archive, index)
            self._judge_step(context, judged if usable else np.nan, is_best)
            if usable:
                self._suspect_noise(context, index, judged)
        elif kind is Kind.IMPROVE and usable:
            self._set(priority=Priority.STEP)
        elif kind is Kind.REPEAT:
            self._sample_noise(archive.index_of(proposal.context.centre_id), index, usable)
            is_best = is_best and bool(self._state.noise.samples)
        elif kind is Kind.DETOUR:
            is_best, detour = usable, state.detour.after_jump(usable)
            self._set(detour=detour, is_on_detour=state.is_on_detour or usable)
        if is_best:
            self._move_to(index, value, is_jump=kind is Kind.DETOUR)

    def _weigh_against(self, index: int) -> None:
        """With limits, a new result may call for first weights, or for heavier ones."""
        archive, centre = self._archive, self._state.centre
        if len(archive) > archive.space.dimension:
            self._weigh_the_limits()
        if centre is not None and (weighing := penalty.against_straying(archive, centre, index)):
            self._reweigh(weighing)

    def _check_prediction(self, index: int, value: float) -> None:
        state, archive = self._state, self._archive
        predicted = self._builder.score(index, self._noise_at(state.value))
        # A straggler from far away must not reopen a search that has ended.
        if predicted is not None and self._distance_to(index) <= OUT_OF_RANGE * state.radius:
            well = termination.is_well_predicted(value, predicted, state.value, archive.first_value)
            self._set(predicts_well=well)

    def _judge_step(self, context: Context, value: float, is_best: bool) -> None:
        state, archive = self._state, self._archive
        outcome = radius.outcome_of(context, value, archive.objective.tuning)
        self._set(**radius.update_after(outcome, context, state, is_best, self._widest)._asdict())

    def _suspect_noise(self, context: Context, index: int, value: float) -> None:
        state, archive = self._state, self._archive
        is_poor = radius.reduction_ratio(context, value) < archive.objective.tuning.successful_ratio
        self._set(poor_steps=(poor_steps := state.poor_steps + 1 if is_poor else 0))
        if (origin := archive.index_of(context.centre_id)) is None:
            return
        noise = state.noise.with_rounded_limits(archive, origin, context.predicted_decrease)
        self._set(noise=noise)
        if not is_poor:
            return
        miss = radius.miss_of(context, value)
        is_due = self._problem.options.noisy or noise.is_suspected(poor_steps, miss, value)
        is_due = is_due and noise.needs_sample(archive, miss, state.value)
        if (is_tied := is_a_tie(archive, origin, index)) or (is_due and noise.has_stairs):
            self._set(noise=noise.with_stairs(archive, origin, is_tied))
        elif is_due:
            self._set(doubt=miss)

    def _sample_noise(self, original: int | None, again: int, usable: bool) -> None:
        noise, miss = self._state.noise, self._state.doubt
        self._set(doubt=0.0)
        if usable and original is not None and (miss or noise.samples):
            miss = 0.0 if self._problem.options.noisy else miss
            self._set(noise=noise.after_repeat(self._archive, original, again, miss))

    def _move_to(self, index: int, value: float, is_jump: bool) -> None:
        state, archive = self._state, self._archive
        distance = 0.0 if state.centre is None else self._distance_to(index)
        is_far = (
            state.detour.origin is not None if is_jump else distance > OUT_OF_RANGE * state.radius
        )
        if distance and is_far:  # a retreat has no origin, and brings its own radius
            self._set(radius=distance / 4)  # so that the old centre still counts as near
        is_on_detour = state.is_on_detour and index != archive.best
        self._set(centre=index, value=value, is_on_detour=is_on_detour)
        if self._learns_a_scale:
            least = travelled(archive.space, archive.points[index]) * self._problem.learns_scale
            extent = np.maximum(state.extent, least)
            self._set(extent=extent, scale=state.scale * (extent / state.extent))

    def _distance_to(self, index: int) -> float:
        return self._state.distance(self._archive.points[self.centre], self._archive.points[index])

    def _noise_at(self, value: float) -> NoiseLevel:
        return self._state.noise.at(self._archive.objective, value)

    # Refitting

    def iterate(self) -> tuple[Iteration | None, Stop | None]:
        """Refit, and shrink until some point is worth evaluating or the search is over.

        Each pass cuts the radius by half or more, and a search ends at a least radius. It
        returns from a detour at most once. So this cannot stall.
        """
        archive = self._archive
        self._weigh_the_limits()
        while not (stop := termination.without_models(archive, self.centre, self._runaway_box)):
            iteration = self._weighed_models()
            if not self._state.value > self._state.last_gain[0] - iteration.context.noise:
                self._set(last_gain=(self._state.value, len(archive)))
            stop = termination.with_models(archive, self._state, iteration)
            is_cornered = self._state.radius <= self._cornered_radius and bool(iteration.boundary)
            if is_cornered and not (self._state.is_on_detour or self._state.detour.is_jumping):
                self._begin_detour(iteration)
            match criticality.next_action(self._state, iteration, bool(stop), is_cornered):
                case Action.EVALUATE:
                    self._rebalance(iteration)
                    return iteration, None
                case Action.SHRINK:
                    self._set(radius=criticality.shrunk_radius(self._state, iteration))
                case Action.END_DETOUR:
                    self._return_to_best(self._cornered_radius)
                case Action.STOP:
                    return iteration, stop
        return None, stop

    def _weigh_the_limits(self) -> None:
        """Unless there are none, or that has been done."""
        archive = self._archive
        if (merit := archive.merit) and not merit.weighing and archive.best is not None:
            self._reweigh(penalty.first_weighing(archive, merit))

    def _weighed_models(self) -> Iteration:
        """With weights under which their step is a descent. Higher ones may move the centre."""
        archive, iteration = self._archive, self.models()
        for _ in range(MOST_REWEIGHINGS):
            if (feasibility := iteration.feasibility) is None:
                break
            weighing, centre = penalty.raised(feasibility), self.centre
            if not weighing and centre > self._state.relaxed_at:
                self._set(relaxed_at=centre)
                weighing = penalty.lowered(feasibility, archive, centre)
            if not weighing:
                break
            self._reweigh(weighing)
            fit = iteration.fit if self.centre == centre else self._smoothed_fit()
            if fit.noise.spread:
                self._set(value=archive.objective.total(fit.model.constant))
            iteration = Iteration(self._problem, archive, self._state, fit)
        return iteration

    def _reweigh(self, weighing: Weighing) -> None:
        archive, state = self._archive, self._state
        before = archive.values.copy()
        archive.reweigh(weighing)
        if state.centre is None or archive.best is None:
            return
        value, (level, count) = float(archive.values[state.centre]), state.last_gain
        self._set(value=value, last_gain=(level + value - float(before[state.centre]), count))
        if archive.best != state.centre and not (state.is_on_detour or state.noise.samples):
            self._move_to(archive.best, float(archive.values[archive.best]), is_jump=False)

    def _rebalance(self, iteration: Iteration) -> None:
        """For the next iteration."""
        if self._learns_a_scale and iteration.sample.is_poised:
            scale = np.minimum(balanced(self._state, iteration), self._archive.space.width)
            self._set(scale=np.where(self._problem.learns_scale, scale, self._state.scale))

    def models(self) -> Iteration:
        fit = self._smoothed_fit()
        return Iteration(self._problem, self._archive, self._state, fit)

    def _smoothed_fit(self) -> Fit:
        """Under noise the first fit may call for another centre or a wider region, and a second."""
        fit, objective, state = self._fit(), self._archive.objective, self._state
        if not fit.noise.spread:
            if (recorded := float(fit.sample.values[0])) != state.value:  # it had been smoothed
                self._set(value=recorded)
            return fit
        seen = fit.sample, fit.model, objective, fit.noise
        may_widen = state.priority is Priority.SIGNAL and state.radius < self._widest
        widens = may_widen and smoothing.is_noise_dominated(*seen)
        centre = smoothing.smoothed_best(*seen)
        if widens or centre != state.centre:
            self._set(centre=centre, radius=state.radius * (WIDENING if widens else 1))
            fit = self._fit()
        self._set(value=objective.total(fit.model.constant))
        return fit

    def _fit(self) -> Fit:
        space, scale = self._archive.space, self._state.scale
        if space.is_bounded:  # a radius far beyond the bounds could shrink to no effect
            self._set(radius=float(min(self._state.radius, 2 * (space.width / scale).max())))
        noise = self._noise_at(float(self._archive.values[self.centre]))
        return self._builder.fit(self.centre, self._state.radius * scale, noise)

    def _begin_detour(self, iteration: Iteration) -> None:
        """Unless enough has been tried from about here."""
        detour, first_radius = self._state.detour, self._problem.first_radius
        if detour.origin is None or self._distance_to(detour.origin) >= first_radius:
            heading = iteration.free_step.displacement / iteration.free_step.length
            stride = first_radius * self._state.scale * heading
            detour = Detour.planned(self._archive, self.centre, stride)
        self._set(detour=detour.begun())

    def retreat(self, evaporated: NDArray[np.bool_], is_stuck: bool, first_scale: Array) -> bool:
        """Begin a detour from a fit that may have gone astray. False if there is none to try."""
        archive, state, radius = self._archive, self._state, self._problem.first_radius
        point, attempts = archive.points[self.centre], [bool(evaporated.any()), is_stuck]
        for attempt in np.flatnonzero(attempts).tolist():
            x, afresh = retreat_to(attempt, point, evaporated, first_scale, archive.space)
            if attempt >= state.retreats and archive.find(x) is None:
                scale = np.where(afresh, first_scale, state.extent)
                # What the probes took for noise may have been the edge of the plateau.
                noise = Noise() if afresh.all() else state.noise
                self._set(retreats=attempt + 1, detour=Detour.to(x), radius=radius)
                self._set(scale=scale, extent=scale, noise=noise)
                return True
        return False

    def move_toward_feasibility(self, tolerances: Array) -> bool:
        """From a centre that passes a limit. False if no known point passes them by less."""
        weighing = penalty.toward_feasibility(self._archive, self.centre, tolerances)
        if weighing:
            self._reweigh(weighing)
            self._return_to_best(self._problem.first_radius)
        return weighing is not None

    def end_detour(self) -> None:
        self._return_to_best(self._cornered_radius)

    def _return_to_best(self, new_radius: float) -> None:
        self._set(radius=new_radius, is_on_detour=False)
        if (best := self._archive.best) is not None:
            self._set(centre=best, value=float(self._archive.values[best]))

    # Beginning again

    def resume(self, handover: Handover) -> None:
        """After a check. A probe, or a late result, may be lower than what that has to offer."""
        state, count = self._state, len(self._archive)
        centre, value, noise, resolution, least_radius = handover
        if value <= state.value + 2 * SIGNIFICANT * noise.deviation:
            self._set(centre=centre, value=value)
        self._set(radius=max(state.radius, least_radius), priority=Priority.STEP, poor_steps=0)
        self._set(noise=state.noise.measured_as(noise, resolution, count))
        self._set(doubt=0.0, last_gain=(value, count))

    def rescale(self, scale: Array, design: list[int]) -> None:
        """From the best of the `design`: one of a rejected scale may be lower, and lead nowhere."""
        archive, centre = self._archive, self._state.centre
        self._set(scale=scale, extent=scale, radius=self._problem.first_radius)
        usable = [index for index in design if archive.values[index] <= archive.ceiling]
        is_early = centre is not None and archive.evaluations[centre].proposal.kind is Kind.START
        if usable and is_early:
            centre = min(usable, key=archive.values.__getitem__)
            is_outdone = centre != archive.best
            self._set(centre=centre, value=float(archive.values[centre]), is_on_detour=is_outdone)

    def restart(self, new_radius: float | None) -> None:
        """A radius that has collapsed under another objective must not pass for convergence."""
        self._builder.forget()
        new_radius = new_radius or max(self._state.radius, self._cornered_radius)
        self._state = RegionState(new_radius, self._state.scale, self._state.extent)
        self._return_to_best(new_radius)

    def saved(self) -> Any:
        weighing = (merit := self._archive.merit) and merit.weighing
        return (models := self._builder.saved()) and (self._state._asdict(), models, weighing)

    def restore(self, saved: Any) -> None:
        state, (samples, *rest) = RegionState(**saved[0]), saved[0]["noise"]
        noise = Noise(tuple(NoiseLevel(*sample) for sample in samples), *rest)
        priority, detour = Priority(state.priority), Detour(*state.detour)
        self._state = state._replace(priority=priority, noise=noise, detour=detour)
        if saved[2]:
            self._archive.reweigh(Weighing(*saved[2]))
        self._builder.restore(saved[1])
