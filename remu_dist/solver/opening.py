"""The first points: the start, then probes along each axis."""

import numpy as np

from remu_dist.records import Array, Objective, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.neighbourhood import Frame
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale, rebalanced
from remu_dist.solver.space import Space


def axis_probes(space: Space, lengths: Array) -> tuple[list[Array], list[Array]]:
    """Two points on each axis through the start: either side, or both on the side with room."""
    lengths = Frame.around(space.origin, lengths, space).lengths
    below, above = space.origin - space.box[0], space.box[1] - space.origin
    upward = above >= np.minimum(lengths, below)
    sign = np.where(upward, 1, -1)
    ahead, behind = np.where(upward, above, below), np.where(upward, below, above)
    first = np.minimum(lengths, ahead)
    second = np.where(behind >= first / 2, -np.minimum(lengths, behind), first / 2)
    return (
        [space.to_user(space.origin + offset) for offset in np.diag(sign * first)],
        [space.to_user(space.origin + offset) for offset in np.diag(sign * second)],
    )


def opening_points(problem: Problem, scale: Array, both_sides: bool) -> list[Array]:
    first, second = axis_probes(problem.space, problem.first_radius * scale)
    return [problem.space.start.copy(), *first, *(second if both_sides else [])]


def probe_effects(problem: Problem, scale: Array, archive: Archive) -> tuple[Array, float] | None:
    """How much the first probes changed the outputs, and their size. None until all are in."""
    first, _ = axis_probes(problem.space, problem.first_radius * scale)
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


def scattered_point(space: Space, lengths: Array, rng: np.random.Generator) -> Array:
    """A random point about `lengths` from the start, reflected into the bounds."""
    direction = rng.normal(size=space.dimension)
    lengths = Frame.around(space.origin, lengths, space).lengths
    point = space.origin + lengths * rng.uniform(0.5, 1) * direction / np.linalg.norm(direction)
    return space.to_user(2 * np.clip(point, *space.box) - point)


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
        missing = self._missing()
        return next((x for x in missing if not any((x == p.x).all() for p in running)), None)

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
