"""The first points: the start, then probes along each axis."""

import numpy as np

from remu_dist.records import Array, Objective, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import axis_probes
from remu_dist.solver.method import is_among
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale, rebalanced


def opening_points(problem: Problem, scale: Array, both_sides: bool) -> list[Array]:
    first, second = axis_probes(problem.space, problem.space.origin, problem.first_radius * scale)
    return [problem.space.start.copy(), *first, *(second if both_sides else [])]


def probe_effects(problem: Problem, scale: Array, archive: Archive) -> tuple[Array, float] | None:
    """How much the first probes changed the outputs, and their size. None until all are in."""
    first, _ = axis_probes(problem.space, problem.space.origin, problem.first_radius * scale)
    found = [index for x in (problem.space.start, *first) if (index := archive.find(x)) is not None]
    if len(found) <= len(first):
        return None
    start, *probes = found
    effects = np.full(len(probes), np.nan)
    if np.isnan(archive.values[start]):
        return effects, np.nan
    for axis, probe in enumerate(probes):
        if not np.isnan(archive.values[probe]):
            effects[axis] = np.abs(archive.outputs(probe) - archive.outputs(start)).max()
    return effects, float(np.abs(archive.outputs(start)).max())


class Opening:
    """Which first points are still owed, and the scale that their results suggest."""

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self.scale = first_scale(problem)
        self.probes = True  # False when earlier evaluations can stand in for them
        self.finished = False

    def owed(self, running: list[Proposal]) -> Array | None:
        if self.finished:
            return None
        return next((x for x in self._missing() if not is_among(x, running)), None)

    def review(self) -> bool:
        """Take in a new result. True if it changed the scale, so that new probes are owed."""
        if self.finished:
            return False
        before = self.scale
        problem, archive = self._problem, self._archive
        if problem.options.scale is None and (evidence := probe_effects(problem, before, archive)):
            power = 2 if archive.objective is Objective.SCALAR else 1
            self.scale = rebalanced(problem.space, before, *evidence, power)
        self.finished = not self._missing()
        return bool((self.scale != before).any())

    def _missing(self) -> list[Array]:
        # n + 1 points give residuals a Gauss–Newton model. A scalar, or a pool, takes 2n + 1.
        both_sides = self._archive.objective is Objective.SCALAR or self._workers > 1
        wanted = opening_points(self._problem, self.scale, both_sides)
        return [x for x in wanted[: None if self.probes else 1] if self._archive.find(x) is None]
