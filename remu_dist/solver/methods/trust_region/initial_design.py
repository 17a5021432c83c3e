"""The first points: the start, then one or two along each axis."""

from typing import Any

import numpy as np

from remu_dist.records import Array, Request, key_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.methods.designs import axis_points
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import rebalanced


class InitialDesign:
    """Which of them are still missing, and the scale that their results suggest."""

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self._length = problem.objective.tuning.design_length
        self.scale, self._needs_axes = problem.first_scale, True
        self._plan()
        self._find_missing()

    def next_point(self, running: list[Request]) -> Array | None:
        taken = {each.key for each in running} if self._missing else ()
        return next((x.copy() for key, x in self._missing.items() if key not in taken), None)

    @property
    def is_finished(self) -> bool:
        return not self._missing

    def review(self, needs_axes: bool = True) -> bool:
        """Take in new results. True if they changed the scale, so that new points are missing.

        Earlier evaluations may stand in for the points on the axes.
        """
        if self.is_finished:
            return False
        before, self._needs_axes = self.scale, self._needs_axes and needs_axes
        if self._problem.options.scale is None and (evidence := self._effects()):
            order = self._archive.objective.tuning.effect_order
            self.scale = rebalanced(self._problem.space, before, *evidence, order)
        if is_rescaled := bool((self.scale != before).any()):
            self._plan()
        self._find_missing()
        return is_rescaled

    def saved(self) -> Any:
        return self.scale, self._needs_axes, self.is_finished

    def restore(self, saved: Any) -> None:
        self.scale, self._needs_axes, is_finished = saved
        self._plan()
        self._find_missing(is_finished)

    def _plan(self) -> None:
        space, lengths = self._problem.space, self._problem.first_radius * self._length * self.scale
        sides = [space.start], *axis_points(space, space.origin, lengths)
        self._start, self._ahead, self._behind = ([(key_of(x), x) for x in side] for side in sides)

    def _find_missing(self, is_finished: bool = False) -> None:
        archive = self._archive
        is_two_sided = archive.objective.tuning.two_sided_design or self._workers > 1
        on_axes = self._ahead + self._behind * is_two_sided if self._needs_axes else []
        wanted = [] if is_finished else self._start + on_axes
        self._missing = {key: x for key, x in wanted if archive.index_of(key) is None}

    def _effects(self) -> tuple[Array, float] | None:
        """How much each axis changed the outputs, and their size. None until all are in."""
        archive, points = self._archive, self._start + self._ahead
        found = [index for key, _ in points if (index := archive.index_of(key)) is not None]
        if len(found) < len(points):
            return None
        start, *others = map(archive.modelled, found)
        effects = np.array([np.abs(each - start).max() for each in others])
        return effects / self._length, float(np.abs(start).max())
