"""One trust region: its centre, radius and models, and how results change them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind, Objective, Stop
from remu_dist.solver.archive import Archive
from remu_dist.solver.default import detour, stopping
from remu_dist.solver.default.correction import Correction, candidates_for
from remu_dist.solver.default.neighbourhood import Neighbourhood
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.default.radius import FAIR, agreement, radius_after
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale, outgrown

FASTEST_SHRINK = 1e-2
WARY_SHRINK = 0.25
FAILED_STEPS_PER_RADIUS = 4


@dataclass
class RegionState:
    """With the archive and the carried model, all that a region remembers."""

    radius: float
    centre: int | None = None
    wants_geometry: bool = False
    predicts_well: bool = False  # going by the latest result
    failed_steps: int = 0  # in a row
    reference_miss: tuple[float, float] | None = None  # a bad step's radius and error, under noise


class Region:
    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self.state = RegionState(problem.first_radius)
        self.scale = first_scale(problem)
        self.correction = Correction(candidates_for(problem.options))
        self.detour = detour.Detour()

    @property
    def centre(self) -> int:
        assert self.state.centre is not None, "a region has no centre until a success"
        return self.state.centre

    @property
    def centre_value(self) -> float:
        return np.inf if self.state.centre is None else float(self._archive.values[self.centre])

    def absorb(self, evaluation: Evaluation, index: int) -> None:
        """Take in the result that the archive holds at `index`."""
        kind, basis = evaluation.proposal.kind, evaluation.proposal._basis
        usable = evaluation.value <= self._archive.ceiling
        if usable:
            self._check_prediction(index)
        # On a detour, a late result from the old ground must not pull the centre back.
        from_here = self.centre_value <= basis.centre_value
        improves = evaluation.value < self.centre_value and (
            from_here or index == self._archive.best
        )

        if kind is Kind.STEP:
            self._judge_step(basis, evaluation.value if usable else np.nan, improves)
        elif kind is Kind.IMPROVE:
            self.state.wants_geometry &= not usable
        elif kind is Kind.DETOUR:
            self.detour.arrived(usable)
            improves = usable
        if improves:
            self._move_to(index, afar=kind is Kind.DETOUR)

    def _check_prediction(self, index: int) -> None:
        archive = self._archive
        predicted = self.correction.score(archive.points[index], archive.outputs(index))
        if predicted is not None:
            value, centre_value = float(archive.values[index]), self.centre_value
            miss = abs(archive.objective.of(predicted) - value)
            rounding = stopping.negligible_decrease(archive.first_value, centre_value)
            self.state.predicts_well = miss <= abs(value - centre_value) / 2 + 10 * rounding

    def _judge_step(self, basis: Basis, value: float, improves: bool) -> None:
        """A result may grow the radius only if it is the best, and shrink it only if still news."""
        state = self.state
        ratio, centre_unmoved = agreement(basis, value), basis.centre_value == self.centre_value
        state.failed_steps = state.failed_steps + 1 if np.isnan(value) else 0
        earned: float | None
        if np.isnan(value):  # a failure says nothing about the model
            state.wants_geometry |= state.failed_steps > 1  # successes help to place the wall
            earned = basis.radius / (1 if state.failed_steps % FAILED_STEPS_PER_RADIUS else 2)
        else:
            earned = radius_after(basis, ratio)
        if earned is None:
            state.wants_geometry = True
        elif improves if earned > state.radius else centre_unmoved:
            state.radius = earned
            if self._problem.options.noisy and -np.inf < ratio < FAIR:
                self._resist_noise(basis, miss=(1 - ratio) * basis.predicted_decrease)

    def _resist_noise(self, basis: Basis, miss: float) -> None:
        """A model's error falls with the radius; noise does not.

        So if an eighth of the radius has not cut the error to a quarter, back out.
        """
        state = self.state
        radius, earlier_miss = state.reference_miss or (0.0, 0.0)
        if radius / 8 < basis.radius <= radius:
            return
        state.reference_miss = (basis.radius, miss)
        if basis.radius < radius and miss > earlier_miss / 4:
            state.radius = min(4 * radius, max(radius, self._problem.first_radius))

    def _move_to(self, index: int, afar: bool) -> None:
        state, point = self.state, self._archive.points[index]
        if state.centre is not None:
            distance = self._distance(state.centre, index)
            if afar or distance > 1e3 * state.radius:  # the old radius says nothing of this place
                state.radius = distance / 4
        state.centre = index
        if self._problem.options.scale is None:
            self.scale = outgrown(self._problem.space, self.scale, point)

    def _distance(self, first: int, second: int) -> float:
        points = self._archive.points
        return float(np.linalg.norm((points[first] - points[second]) / self.scale))

    def look(self) -> Outlook | Stop:
        """Refit, and shrink until some point is worth evaluating or the search is over.

        Each pass at least halves the radius, and a search ends at a least radius. It returns from
        a detour at most once. So this cannot stall.
        """
        while not (stop := self._stop_at_sight()):
            outlook = self._fit()
            if self.detour.jumping:
                return outlook
            stop, cornered = self._stop_on(outlook), self._is_cornered(outlook)
            away = self.centre != self._archive.best
            if cornered and not away and self._jump(outlook):
                return outlook
            if away and (stop or cornered):  # the detour found nothing better
                self.state.centre = self._archive.best
                self.state.radius = detour.TRIGGER * self._problem.first_radius
            elif stop:
                break
            elif outlook.has_work:
                return outlook
            else:
                fastest = FASTEST_SHRINK if self.state.predicts_well else WARY_SHRINK
                self.state.radius *= min(max(2 * outlook.free_step.length, fastest), 0.5)
        return stop

    def _fit(self) -> Outlook:
        problem, state = self._problem, self.state
        state.radius = float(min(state.radius, 2 * (problem.space.width / self.scale).max()))
        around = Neighbourhood.of(
            self._archive,
            problem.space,
            self.centre,
            state.radius * self.scale,
            problem.most_points,
        )
        self.correction.refit(around)
        return Outlook(
            self._archive,
            around,
            self.correction.model,
            Basis(state.radius, self.centre_value),
            least_step=stopping.PARAMETER_TOLERANCE * self._sizes() / around.frame.lengths,
            least_decrease=stopping.negligible_decrease(
                self._archive.first_value, self.centre_value
            ),
        )

    def _sizes(self) -> Array:
        return stopping.sizes(self._problem.space, self.scale, self._archive.points[self.centre])

    def _stop_at_sight(self) -> Stop | None:
        """The reasons to stop that need no model."""
        problem, archive = self._problem, self._archive
        if archive.objective is Objective.LEAST_SQUARES and not archive.outputs(self.centre).any():
            return stopping.EXACT_FIT
        if stopping.has_run_away(
            problem.space, first_scale(problem), archive.points[self.centre]
        ) or stopping.is_underflowing(archive.first_value, self.centre_value):
            return stopping.DIVERGED
        return None

    def _stop_on(self, outlook: Outlook) -> Stop | None:
        reach = float((self.state.radius * self.scale / self._sizes()).max())
        return stopping.verdict(outlook, reach, self._archive.first_value, self.state.predicts_well)

    def _is_cornered(self, outlook: Outlook) -> bool:
        pressed = self.state.radius <= detour.TRIGGER * self._problem.first_radius
        return pressed and outlook.wall is not None

    def _jump(self, outlook: Outlook) -> bool:
        """Try to get over the obstacle, unless enough has been tried from about here."""
        first_radius, origin = self._problem.first_radius, self.detour.origin
        if origin is None or self._distance(origin, self.centre) >= first_radius:
            heading = outlook.free_step.displacement / outlook.free_step.length
            stride = first_radius * self.scale * heading
            self.detour.plan(self.centre, stride, self._archive, self._problem.space)
        return self.detour.jump()
