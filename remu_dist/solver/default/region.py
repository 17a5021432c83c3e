"""One trust region: its centre, radius and models, and how results change them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from remu_dist.records import Basis, Evaluation, Kind, Objective
from remu_dist.solver.archive import Archive
from remu_dist.solver.default import detour, radius, stopping
from remu_dist.solver.default.assignment import Need
from remu_dist.solver.default.fitter import Fitter
from remu_dist.solver.default.noise import Noise
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale, outgrown

FAILED_STEPS_PER_RADIUS = 4
AFAR = 1e3  # radii
WIDEST_IN_NOISE = 10.0  # first radii: a parameter with no effect must not widen it for ever


@dataclass
class RegionState:
    """With the archive, the noise and the carried model, all that a region remembers."""

    radius: float
    centre: int | None = None
    centre_value: float = np.inf  # under noise, as the models have it
    need: Need = Need.NOTHING
    predicts_well: bool = False  # going by the latest result
    failed_steps: int = 0  # in a row
    away: bool = False  # on a detour that has yet to beat the best point


class Region:
    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive = problem, archive
        self.state = RegionState(problem.first_radius)
        self.scale = first_scale(problem)
        self.widest_in_noise = WIDEST_IN_NOISE * problem.first_radius
        self.fitter = Fitter(problem, archive)
        self.noise = Noise()
        self.detour = detour.Detour()

    @property
    def centre(self) -> int:
        assert self.state.centre is not None, "a region has no centre until a success"
        return self.state.centre

    def return_to_best(self) -> None:
        state, best = self.state, self._archive.best
        if best is not None:
            state.centre, state.centre_value = best, float(self._archive.values[best])
        state.away = False

    def absorb(self, evaluation: Evaluation, index: int) -> None:
        """Take in the result that the archive holds at `index`."""
        state, kind, basis = self.state, evaluation.proposal.kind, evaluation.proposal._basis
        usable = evaluation.value <= self._archive.ceiling
        if usable:
            self._check_prediction(index)
        # On a detour, a late result from the old ground must not pull the centre back.
        from_here = not state.away or state.centre_value <= basis.centre_value
        improves = evaluation.value < state.centre_value and (
            from_here or index == self._archive.best
        )

        if kind is Kind.STEP:
            self._judge_step(basis, evaluation.value if usable else np.nan, improves)
        elif kind is Kind.IMPROVE and usable:
            state.need = Need.NOTHING
        elif kind is Kind.REPEAT:
            self._sample_noise(basis, index if usable else None)
        elif kind is Kind.DETOUR:
            self.detour.arrived(usable)
            improves, state.away = usable, state.away or usable
        if improves:
            self._move_to(index, afar=kind is Kind.DETOUR)

    def _check_prediction(self, index: int) -> None:
        archive, state = self._archive, self.state
        predicted = self.fitter.score(index, self.noise.at(state.centre_value))
        # A straggler from far away must not reopen a search that has ended.
        if predicted is not None and not self._is_afar(index):
            value = float(archive.values[index])
            rounding = stopping.negligible_decrease(archive.first_value, state.centre_value)
            allowed = abs(value - state.centre_value) / 2 + 10 * rounding
            state.predicts_well = abs(predicted - value) <= allowed

    def _sample_noise(self, basis: Basis, index: int | None) -> None:
        archive, original = self._archive, self._archive.index_of(basis.centre_id)
        self.noise.wants_repeat = False
        if index is not None and original is not None:
            first, again = archive.outputs(original), archive.outputs(index)
            self.noise.add(archive.objective, first, again, len(archive))

    def _judge_step(self, basis: Basis, value: float, improves: bool) -> None:
        """A result may grow the radius only if it is the best, and shrink it only if still news."""
        state, archive = self.state, self._archive
        if archive.objective is Objective.LEAST_SQUARES:  # noise adds its own square to the sum
            value -= self.noise.at(basis.centre_value).spread ** 2
        ratio = radius.agreement(basis, value)
        state.failed_steps = state.failed_steps + 1 if np.isnan(value) else 0
        earned: float | None
        if np.isnan(value):  # a failure says nothing about the model
            if state.failed_steps > 1:  # successes help to place the wall
                state.need = Need.GEOMETRY
            earned = basis.radius / (1 if state.failed_steps % FAILED_STEPS_PER_RADIUS else 2)
        elif radius.is_lost_in_noise(basis, ratio):
            earned = radius.radius_in_noise(basis, self.widest_in_noise)
            state.need, improves = Need.SIGNAL, True  # for all that can be told
        else:
            earned = radius.radius_after(basis, ratio)
        if earned is None:
            state.need = Need.GEOMETRY
        elif improves if earned > state.radius else self._is_news(basis):
            state.radius = earned
        if self._problem.options.noisy and -np.inf < ratio < radius.FAIR:
            miss = (1 - ratio) * basis.predicted_decrease
            age = (len(archive) - self.noise.sampled_at) / (self._problem.space.dimension + 1)
            self.noise.consider_repeat(miss, state.centre_value, archive.outputs_each, age)

    def _is_news(self, basis: Basis) -> bool:
        """Whether the centre has stayed put since, or moved only within the noise."""
        return abs(basis.centre_value - self.state.centre_value) <= basis.noise

    def _move_to(self, index: int, afar: bool) -> None:
        state, archive = self.state, self._archive
        if state.centre is not None and (afar or self._is_afar(index)):
            state.radius = self.distance(state.centre, index) / 4  # the old one says nothing here
        state.centre, state.centre_value = index, float(archive.values[index])
        state.away &= index != archive.best
        if self._problem.options.scale is None:
            self.scale = outgrown(self._problem.space, self.scale, archive.points[index])

    def _is_afar(self, index: int) -> bool:
        return self.distance(self.centre, index) > AFAR * self.state.radius

    def distance(self, first: int, second: int) -> float:
        points = self._archive.points
        return math.hypot(*((points[first] - points[second]) / self.scale).tolist())
