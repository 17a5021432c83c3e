"""The default method: the initial design, then one trust region, and a check of its answer."""

from typing import Any

import numpy as np

from remu_dist.records import Context, Kind, Request, Status, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.check.check import Check
from remu_dist.solver.methods.check.claim import Claim
from remu_dist.solver.methods.designs import scattered_point
from remu_dist.solver.methods.method import Choice, Method, Randomness, is_among
from remu_dist.solver.methods.trust_region import readiness, scheduling, termination
from remu_dist.solver.methods.trust_region.initial_design import InitialDesign
from remu_dist.solver.methods.trust_region.iteration import Iteration
from remu_dist.solver.methods.trust_region.region import Region
from remu_dist.solver.problem.problem import Problem

# A choice is the one point that is left; None is a check, or results not yet reviewed.
Review = Iteration | Choice | Stop | None

AWAKE = 0.03  # of the strongest effect: the models' errors lend an idle parameter less
OVERDUE = 4  # turnovers of the pool: a hung evaluation must not keep its place in the plan
OUTDATED = 6  # likewise, in steps: the search then knows more of the scales than the design can


class TrustRegionMethod(Method):
    layout = "one region, 6"
    most_replayed = 100  # a model remembers little from before that

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self.design = InitialDesign(problem, archive, workers)
        self.region, self.check = Region(problem, archive, workers), Check(problem, archive)
        self._latest: Review = None
        self._is_reviewed = False

    @property
    def iteration(self) -> Iteration | None:
        """If the models are up to date, and the search goes on."""
        return self._latest if isinstance(self._latest, Iteration) else None

    @property
    def is_checking(self) -> bool:
        return self.check.is_under_way or isinstance(self._latest, Choice)

    @property
    def is_feasible(self) -> bool:
        """Unless a check has found that the centre passes a limit."""
        return not self.check.finds_outside(self.region.centre)

    def absorb(self, index: int) -> None:
        self._latest, self._is_reviewed = None, False
        self.region.absorb(self._archive.evaluations[index].proposal, index)
        if self._is_outdated(index):
            self.design.abandon()
        if self.design.review():
            self.region.rescale(self.design.scale, self.design.kept)
            self.check.forget()  # in a pool, one may have begun on the old scales

    def review(self, running: list[Request]) -> Stop | None:
        """One refit, however many results have come; none during the initial design or a check."""
        if not self._is_reviewed and self._archive.best is not None and self._may_fit(running):
            self._latest, self._is_reviewed = self._advance(), True
        return self._latest if isinstance(self._latest, Stop) else None

    def restart(self, radius: float | None) -> None:
        self._latest, self._is_reviewed = None, False
        self.region.restart(radius)
        self.check.forget()
        self.design.review(needs_axes=not self._has_a_simplex())

    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice | None:
        problem, state, iteration = self._problem, self.region.state, self.iteration
        if (x := self.design.next_point(running)) is not None:
            return Choice(x, Kind.START, Context(problem.first_radius))
        if running and self.design.is_far_off:  # steps on such scales would only mislead the models
            return None
        if self.check.is_under_way:
            return self.check.next_point(running)
        if isinstance(last := self._latest, Choice):
            return None if is_among(last.x, running) else last
        if iteration is None:
            failures = int(np.isnan(self._archive.values).sum())
            x = scattered_point(problem.space, problem.first_radius * state.scale, failures, rng())
            return Choice(x, Kind.START, Context(problem.first_radius))
        if state.detour.is_jumping and all(each.kind is not Kind.DETOUR for each in running):
            return Choice(np.array(state.detour.targets[0]), Kind.DETOUR, iteration.context)
        workers = max(self._workers, len(running) + 1)
        expected = [each for each in running if identifier - each.id <= OVERDUE * workers]
        return scheduling.next_point(state, iteration, expected, workers, rng)

    def saved(self) -> Any:
        return (region := self.region.saved()) and (region, self.design.saved(), self.check.saved())

    def restore(self, saved: Any) -> None:
        self.region.restore(saved[0])
        self.design.restore(saved[1])
        self.check.restore(saved[2])

    def _advance(self) -> Review:
        """Fruitless checks and retreats are counted and limited, so this cannot stall."""
        region, check = self.region, self.check
        while True:
            if check.is_under_way:
                if (handover := check.review()) is None:
                    return None
                region.resume(handover)
            elif self._is_checked and self._moves_toward_feasibility():
                check.forget()
            elif self._is_checked and not self._retreat() and not check.allows_polishing:
                return self._finish()
            elif outcome := self._search():
                return outcome

    def _search(self) -> Review:
        """One iteration. None if it has called the check, or has come back from a detour."""
        region, check, was_away = self.region, self.check, self._is_away
        iteration, stop = region.iterate()
        if stop and not self._needs_checking(stop):
            return stop
        iteration, state = iteration or region.models(), region.state
        if self._is_checked:
            if was_away:
                return None
            is_polished = stop or readiness.is_polished(state, iteration, self._archive, check.idle)
            return self._finish() if is_polished else iteration
        if state.detour.is_jumping or not (stop or self._is_ready(iteration)):
            return iteration
        if state.is_on_detour:
            region.end_detour()
        else:
            check.begin(self._claim(iteration, stop), iteration.curvature_root, iteration.fit.noise)
        return None

    def _finish(self) -> Choice | Stop:
        centre = self.region.centre
        return self.check.last_step_from(centre) or self.check.verdict_at(centre)

    @property
    def _is_away(self) -> bool:
        return self.region.state.is_on_detour or self.region.state.detour.is_jumping

    @property
    def _is_checked(self) -> bool:
        region = self.region
        return not self._is_away and self.check.holds_at(region.centre, region.state.value)

    def _moves_toward_feasibility(self) -> bool:
        return not self.is_feasible and self.region.move_toward_feasibility(self.check.tolerances)

    def _retreat(self) -> bool:
        """With several starts, the other regions do that work."""
        if self._problem.options.has_several_starts:
            return False
        is_stuck = self.check.is_stuck_at(self.region.centre)
        return self.region.retreat(self.check.evaporated, is_stuck, self.design.scale)

    def _needs_checking(self, stop: Stop) -> bool:
        """Nothing is lower than a vanished residual, but its error bars may still need probes."""
        objective, dimension = self._archive.objective, self._problem.space.dimension
        if stop in termination.AT_THE_INFIMUM and objective.likelihood and not self._archive.merit:
            has_errors = objective.likelihood.absolute_sigma
            has_errors |= self._archive.modelled_count > dimension
            return has_errors and self._problem.options.uncertainty is not False
        return stop.status is Status.CONVERGED

    def _is_ready(self, iteration: Iteration) -> bool:
        state, archive, last = self.region.state, self._archive, self.check.state
        if iteration.boundary or iteration.is_restoring:
            return False
        # Each claim that has been refuted buys the search more time before the next.
        if len(archive) - last.ended_at < (last.refuted - 1) * (archive.space.dimension + 1):
            return False
        if readiness.is_lost_in_noise(state, iteration, archive):
            return True
        is_free = self._problem.options.tol is None
        return is_free and readiness.is_nearly_done(state, iteration, archive, self._workers)

    def _claim(self, iteration: Iteration, stop: Stop | None) -> Claim:
        state = self.region.state
        is_smooth = not iteration.context.noise and state.predicts_well and not state.poor_steps
        effects = lengths_of(iteration.curvature_root.T) * state.scale
        silent = self.design.silent & ~(effects > AWAKE * effects.max())
        tol = self._problem.options.tol or 0.0
        parameters = state.scale, iteration.sizes, tol, silent, *self.design.effects
        facts = is_smooth, state.noise.has_jitter, stop is not None
        limits = np.empty((0, len(silent))) if self._problem.is_constrained else None
        if iteration.feasibility:
            limits = iteration.feasibility.active_slopes
        return Claim(self.region.centre, iteration.context, *parameters, *facts, limits)

    def _is_outdated(self, index: int) -> bool:
        """Whether that is a straggler of the initial design, which many steps have overtaken."""
        rows = self._archive.evaluations
        if self.design.is_finished or rows[index].proposal.kind is not Kind.START:
            return False
        steps = sum(row.proposal.kind is Kind.STEP for row in rows)
        return steps > OUTDATED * max(self._workers, self._problem.space.dimension + 1)

    def _may_fit(self, running: list[Request]) -> bool:
        design = self.design
        return design.is_finished or (self._has_a_simplex() and design.next_point(running) is None)

    def _has_a_simplex(self) -> bool:
        usable = np.count_nonzero(self._archive.values <= self._archive.ceiling)
        return bool(usable > self._problem.space.dimension)
