"""The first points: the start, then one or two along each axis, until each has found its scale."""

import math
import statistics
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Request, key_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.designs import axis_points, design_centre
from remu_dist.solver.methods.trust_region.axis_search import (
    LARGEST_CUT,
    AxisSearch,
    Guess,
    Standards,
)
from remu_dist.solver.problem.problem import FIRST_RADIUS, Problem

LEAST_STRONGEST = 1e-3  # of the limit: when every effect is far smaller, every scale is too small
# An effect below the limit may be saturated all the same: if it is this share of the limit and the
# first of these times the typical effect, or else if it is the second.
SUSPECT, OUTSTANDING = 0.03, (5.0, 15.0)
SYMMETRIC = 1e-6  # of an effect: both sides are alike where the model has left the data
SPARE_CUTS = 2  # ahead of the one that is running: a Unix time then takes two rounds, and not five

Point = tuple[bytes, Array]  # with its key


class InitialDesign:
    """Which of them are still missing, and the scale that their results suggest."""

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        space, self._length = problem.space, problem.objective.tuning.design_length
        is_blind = ~space.logged & (np.abs(space.origin) < space.start_size)
        columns = problem.first_scale.tolist(), space.width.tolist(), is_blind.tolist()
        self._guesses = list(map(Guess, *columns))
        self._axes = [
            AxisSearch(guess.scale, guess.scale, is_over=not is_learnt)
            for guess, is_learnt in zip(self._guesses, problem.learns_scale, strict=True)
        ]
        centre = design_centre(space, problem.first_radius * self._length * problem.first_scale)
        self._origin = space.to_point(centre)
        # The user's start is evaluated too. The effects are measured from the last of these.
        self._start = list({key_of(x): x for x in (space.start, centre)}.items())
        self._needs_axes = True
        self._missing: dict[bytes, Array] = {}
        self._plan()
        self._find_missing()

    def next_point(self, running: list[Request]) -> Array | None:
        """Once all that it needs is running, spare workers try the cuts that may come next."""
        if self.is_finished:
            return None
        taken, points = {each.key for each in running}, [*self._missing.items(), *self._spares]
        is_new = (key not in taken and self._archive.index_of(key) is None for key, _ in points)
        return next((x.copy() for _, x in compress(points, is_new)), None)

    @property
    def is_finished(self) -> bool:
        return not self._missing

    @property
    def is_far_off(self) -> bool:
        """Whether it has yet to replace a scale that was too large by decades."""
        return not self.is_finished and any(each.is_far_off for each in self._axes)

    @property
    def scale(self) -> Array:
        return np.array([each.scale for each in self._axes])

    @property
    def silent(self) -> NDArray[np.bool_]:
        """The parameters that have had no effect."""
        return np.array([each.is_silent for each in self._axes])

    @property
    def effects(self) -> tuple[Array, Array]:
        """Its step along each axis, and how far that moved the outputs. NaN where unknown."""
        archive, start = self._archive, self._archive.index_of(self._start[-1][0])
        steps, effects = np.full((2, len(self._axes)), np.nan)
        for axis, (key, _) in enumerate(self._ahead):
            if start is not None and (index := archive.index_of(key)) is not None:
                steps[axis] = abs(archive.points[index, axis] - archive.points[start, axis])
                effects[axis] = self._effect(start, [index])
        return steps, effects

    @property
    def kept(self) -> list[int]:
        """The indices of its results, but for those of scales that it has rejected."""
        found = (self._archive.index_of(key) for key, _ in self._start + self._ahead + self._behind)
        return [index for index in found if index is not None]

    def review(self, needs_axes: bool = True) -> bool:
        """Take in new results. True if they changed a scale, or a point that is to try one.

        Earlier evaluations may stand in for the points on the axes.
        """
        if self.is_finished:
            return False
        before = [each[:2] for each in self._axes]
        self._needs_axes &= needs_axes
        while (axes := self._next_round()) and axes != self._axes:
            self._axes = axes
            self._plan()
        self._find_missing()
        return before != [each[:2] for each in self._axes]

    def abandon(self) -> None:
        self._missing = {}

    def saved(self) -> Any:
        return self._axes, self._needs_axes, self.is_finished

    def restore(self, saved: Any) -> None:
        axes, self._needs_axes, is_finished = saved
        self._axes = [AxisSearch(*each) for each in axes]
        self._plan()
        self._find_missing(is_finished)

    def _plan(self) -> None:
        trials = np.array([each.trial for each in self._axes])
        self._ahead, self._behind = self._on_axes(trials)
        self._spares: list[Point] = []
        for _ in range(SPARE_CUTS * any(each.is_cut for each in self._axes)):
            trials = trials / LARGEST_CUT
            self._spares += compress(self._on_axes(trials)[0], (e.is_cut for e in self._axes))

    def _on_axes(self, scales: Array) -> list[list[Point]]:
        """The points ahead, and those behind."""
        space, lengths = self._problem.space, self._problem.first_radius * self._length * scales
        return [
            [(key_of(x), x) for x in side] for side in axis_points(space, self._origin, lengths)
        ]

    def _find_missing(self, is_finished: bool = False) -> None:
        archive = self._archive
        is_two_sided = archive.objective.tuning.two_sided_design or self._workers > 1
        on_axes = self._ahead + self._behind * is_two_sided if self._needs_axes else []
        wanted = [] if is_finished else self._start + on_axes
        self._missing = {key: x for key, x in wanted if archive.index_of(key) is None}

    def _next_round(self) -> list[AxisSearch] | None:
        """None until this one's results are all in."""
        archive, tuning = self._archive, self._archive.objective.tuning
        points = self._start[-1:] + self._ahead + self._behind * tuning.two_sided_design
        found = [index for key, _ in points if (index := archive.index_of(key)) is not None]
        if len(found) < len(points):
            return None
        start, count = found[0], len(self._axes)
        if not archive.objective.infimum < archive.values[start] <= archive.ceiling:
            return [guess.as_final() for guess in self._guesses]  # there is nothing to compare with
        sides = [found[1 + axis :: count] for axis in range(count)]
        effects = [self._effect(start, each) for each in sides]
        pairs = list(zip(self._axes, effects, strict=True))
        at_scale = [axis.at_its_scale(effect, tuning.effect_order) for axis, effect in pairs]
        size = lengths_of(archive.modelled(start)[: archive.modelled_count])
        norms = self._standards(float(size), at_scale)
        trusted = self._most_trusted(pairs, norms)
        searches = []
        for (axis, effect), (ahead, *behind), guess in zip(
            pairs, sides, self._guesses, strict=True
        ):
            has_failed = not (archive.values[[ahead, *behind]] <= archive.ceiling).all()
            is_alike = self._effect(ahead, behind) < SYMMETRIC * effect
            is_suspect = has_failed or is_alike or effect > trusted
            searches.append(axis.after(effect, is_suspect, norms, guess))
        return searches

    def _most_trusted(self, pairs: list[tuple[AxisSearch, float]], norms: Standards) -> float:
        """A larger effect may be saturated. One that has proved linear vouches for smaller ones."""
        outstanding, towering = (norms.typical * each**norms.order for each in OUTSTANDING)
        most = min(norms.limit, max(SUSPECT * norms.limit, outstanding), towering)
        most = max([most, *(axis.proven_effect for axis, _ in pairs)])
        if self._workers > 1:
            return most
        # A single worker tries only the largest, which may then vouch for the rest.
        open_ = [(a, e) for a, e in pairs if not a.is_over and (e < math.inf or a.cuts)]
        largest = max((e if a.trial == a.scale else math.inf for a, e in open_), default=0)
        return max(most, math.nextafter(largest, 0))

    @np.errstate(over="ignore")
    def _effect(self, start: int, sides: list[int]) -> float:
        archive = self._archive
        usable = [each for each in sides if archive.values[each] <= archive.ceiling]
        changes = [archive.modelled(each) - archive.modelled(start) for each in usable]
        return max((math.hypot(*change) for change in changes), default=math.nan)

    def _standards(self, size: float, effects: list[float]) -> Standards:
        objective, felt = self._archive.objective, [e for e in effects if 0 < e < math.inf]
        weakest, order = min(felt, default=0.0), objective.tuning.effect_order
        if math.isinf(objective.infimum):  # the value may be near zero by chance
            size = max(size, weakest)
        radius = self._problem.first_radius / FIRST_RADIUS
        limit = objective.tuning.largest_effect * size * max(radius, 1) ** order or math.inf
        strongest = min(max([LEAST_STRONGEST * limit, *felt]), limit)
        typical = statistics.median_low(felt or [limit])
        return Standards(limit, typical, strongest if limit < math.inf else 0.0, order)
