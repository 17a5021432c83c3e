"""Where new regions start: at the lowest samples that have nothing lower nearby.

That is the rule of multi-level single linkage.
"""

import math
from bisect import insort
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from remu_dist.records import Array, Context, Kind, Request
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.method import Choice, is_among
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.problem import Problem

SAMPLES_PER_START = 8  # a small part of a search's cost, for a start in the best eighth
HOP_CLEARANCE = 0.5  # of the hop's length, so that its own minimum does not rule it out


@dataclass
class _Samples:
    """Those of one kind."""

    finished: int = 0
    started: int = 0
    unused: list[tuple[float, int]] = field(default_factory=list)  # values and indices, in order

    def starts_covered(self, running: int = 0) -> float:
        return (self.finished + running) / SAMPLES_PER_START - self.started


class Sampler:
    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._space, self._archive = problem, problem.space, archive
        self._samples = {Kind.SAMPLE: _Samples(), Kind.HOP: _Samples()}

    def add(self, index: int) -> None:
        """A sample, or any other evaluation that belongs to no region."""
        proposal, value = self._archive.evaluations[index].proposal, self._archive.values[index]
        samples = self._samples.get(proposal.kind, self._samples[Kind.SAMPLE])
        samples.finished += proposal.kind in self._samples
        if not math.isnan(value):
            insort(samples.unused, (float(value), index))

    def reorder(self) -> None:
        """After the archive's values have changed."""
        for samples in self._samples.values():
            samples.unused = sorted((float(self._archive.values[i]), i) for _, i in samples.unused)

    def take_start(self) -> int | None:
        """The two kinds take turns. Each start is the pick of several samples."""
        for samples in sorted(self._samples.values(), key=lambda samples: samples.started):
            while samples.unused and (samples.starts_covered() >= 1 or self._is_urgent(samples)):
                _, index = samples.unused.pop(0)
                if self._is_unexplored(index):
                    samples.started += 1
                    return index
        return None

    def finished(self, kinds: list[Kind]) -> int:
        return sum(self._samples[kind].finished for kind in kinds)

    def scarcest(self, kinds: list[Kind], running: list[Request]) -> tuple[float, Kind]:
        """How many more starts that kind of sample covers, and the kind."""
        hops = sum(each.kind is Kind.HOP for each in running)
        counts = {Kind.HOP: hops, Kind.SAMPLE: len(running) - hops}
        return min((self._samples[kind].starts_covered(counts[kind]), kind) for kind in kinds)

    def sample(self, running: list[Request]) -> Choice:
        """The next point of a scrambled Sobol sequence."""
        space, seed = self._space, self._problem.options.seed or 0
        first = self.finished([Kind.SAMPLE]) + sum(each.kind is Kind.SAMPLE for each in running)
        for number in range(first, first + len(running) + len(self._archive) + 1):
            shares = _sobol(space.dimension, seed, max(number, 255).bit_length())[number]
            x = space.to_user(self._inside(space.box[0] + space.width * shares))
            if self._archive.find(x) is None and not is_among(x, running):
                break
        return Choice(x, Kind.SAMPLE, Context(self._problem.first_radius))

    def _inside(self, point: Array) -> Array:
        """Each ray from the middle is shortened, so that the box just fits the constraints."""
        space = self._space
        if space.polytope.is_a_box:
            return point
        middle, ray = self._middle, point - self._middle
        shrinkage = space.polytope.reach(middle, ray) / Polytope.box(*space.box).reach(middle, ray)
        return middle + shrinkage * ray if ray.any() else middle

    @cached_property
    def _middle(self) -> Array:
        origin, width = self._space.origin, self._space.width
        return origin + width * self._space.polytope.seen_from(origin, width).inward()

    def saved(self) -> Any:
        return [vars(samples) for samples in self._samples.values()]

    def restore(self, saved: Any) -> None:
        for kind, each in zip(self._samples, saved, strict=True):
            self._samples[kind] = _Samples(**each | {"unused": list(map(tuple, each["unused"]))})

    def _is_urgent(self, samples: _Samples) -> bool:
        """The best point of all need not wait, unless it is only the best of the first few."""
        index = samples.unused[0][1]
        is_a_sample = self._archive.evaluations[index].proposal.kind is Kind.SAMPLE
        return index == self._archive.best and not is_a_sample

    def _is_unexplored(self, index: int) -> bool:
        archive, proposal = self._archive, self._archive.evaluations[index].proposal
        if proposal.kind is Kind.HOP:
            clearance = HOP_CLEARANCE * proposal.context.step_length
        else:  # the radius of a ball that is one sample's share of the box
            half, count = self._space.dimension / 2, self.finished([Kind.SAMPLE]) + 1
            clearance = math.exp((math.lgamma(half + 1) - math.log(count)) / half / 2)
            clearance /= math.pi**0.5
        offsets = archive.points[archive.values < archive.values[index]] - archive.points[index]
        return not (lengths_of(offsets / self._space.width) < clearance).any()


@lru_cache(maxsize=4)
def _sobol(dimension: int, seed: int, bits: int) -> Array:
    from scipy.stats import qmc  # half a second that a single region need not spend

    design: Array = qmc.Sobol(dimension, seed=seed).random_base2(bits)
    return design
