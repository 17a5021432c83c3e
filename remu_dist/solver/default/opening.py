"""The first points: the start, then probes along each axis."""

from collections.abc import Iterator

import numpy as np

from remu_dist.records import Array, Objective, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import axis_probes
from remu_dist.solver.method import is_among
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale, rebalanced

RESIDUAL_PROBE = 0.1  # radii


class Opening:
    """Which first points are still owed, and the scale that their results suggest."""

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self.scale = first_scale(problem)
        self.probes = True  # False when earlier evaluations can stand in for them
        self.finished = False
        # Residuals need only a slope, which short probes measure better. A scalar needs curvature.
        self._probe_length = RESIDUAL_PROBE if problem.objective is Objective.LEAST_SQUARES else 1.0
        self._plans: dict[bytes, tuple[list[Array], list[Array]]] = {}

    def owed(self, running: list[Proposal]) -> Array | None:
        if self.finished:
            return None
        return next((x.copy() for x in self._missing() if not is_among(x, running)), None)

    def review(self) -> bool:
        """Take in a new result. True if it changed the scale, so that new probes are owed."""
        if self.finished:
            return False
        before = self.scale
        if self._problem.options.scale is None and (evidence := self._effects()):
            power = 2 if self._archive.objective is Objective.SCALAR else 1
            self.scale = rebalanced(self._problem.space, before, *evidence, power)
        self.finished = next(self._missing(), None) is None
        return bool((self.scale != before).any())

    def _missing(self) -> Iterator[Array]:
        # n + 1 points give residuals a Gauss–Newton model. A scalar, or a pool, takes 2n + 1.
        both_sides = self._archive.objective is Objective.SCALAR or self._workers > 1
        first, second = self._plan()
        wanted = [self._problem.space.start, *first, *(second if both_sides else [])]
        return (x for x in wanted[: None if self.probes else 1] if self._archive.find(x) is None)

    def _plan(self) -> tuple[list[Array], list[Array]]:
        problem = self._problem
        if (key := self.scale.tobytes()) not in self._plans:
            lengths = problem.first_radius * self._probe_length * self.scale
            self._plans[key] = axis_probes(problem.space, problem.space.origin, lengths)
        return self._plans[key]

    def _effects(self) -> tuple[Array, float] | None:
        """How much the first probes changed the outputs, and their size. None until all are in."""
        archive, points = self._archive, [self._problem.space.start, *self._plan()[0]]
        found = [index for x in points if (index := archive.find(x)) is not None]
        if len(found) < len(points):
            return None
        start, *probes = found
        effects = np.full(len(probes), np.nan)
        if np.isnan(archive.values[start]):
            return effects, np.nan
        for axis, probe in enumerate(probes):
            if not np.isnan(archive.values[probe]):
                effects[axis] = np.abs(archive.outputs(probe) - archive.outputs(start)).max()
        return effects / self._probe_length, float(np.abs(archive.outputs(start)).max())
