"""Where new regions start: at the lowest samples that have nothing lower nearby."""

import math
from bisect import insort
from dataclasses import dataclass, field

import numpy as np

from remu_dist.records import Array, Basis, Kind, Proposal
from remu_dist.solver.archive import Archive
from remu_dist.solver.frame import lengths_of
from remu_dist.solver.method import Assignment, is_among
from remu_dist.solver.multistart.hops import has_left_its_bowl
from remu_dist.solver.problem import Problem

SAMPLES_PER_START = 8
HOP_CLEARANCE = 0.5  # of the hop's length


@dataclass
class Stock:
    """The samples of one kind."""

    finished: int = 0
    started: int = 0
    unused: list[tuple[float, int]] = field(default_factory=list)  # values and indices, in order

    def starts_covered(self, running: int = 0) -> float:
        return (self.finished + running) / SAMPLES_PER_START - self.started


class Ground:
    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._space, self._archive = problem, problem.space, archive
        self._design = np.empty((0, problem.space.dimension))
        self.stocks = {Kind.SAMPLE: Stock(), Kind.HOP: Stock()}

    def add(self, index: int) -> None:
        """A sample, or any other evaluation that belongs to no region."""
        evaluation = self._archive.evaluations[index]
        kind = evaluation.proposal.kind
        stock = self.stocks.get(kind, self.stocks[Kind.SAMPLE])
        stock.finished += kind in self.stocks
        if evaluation.ok and (kind is not Kind.HOP or has_left_its_bowl(evaluation)):
            insort(stock.unused, (evaluation.value, index))

    def next_start(self) -> int | None:
        """The two kinds take turns. Each start is the pick of several samples."""
        for stock in sorted(self.stocks.values(), key=lambda stock: stock.started):
            while stock.unused and (stock.starts_covered() >= 1 or self._is_a_find(stock)):
                _, index = stock.unused.pop(0)
                if self._is_unexplored(index):
                    stock.started += 1
                    return index
        return None

    def _is_a_find(self, stock: Stock) -> bool:
        """The best point of all need not wait, unless it is only the best of the first few."""
        index = stock.unused[0][1]
        is_a_sample = self._archive.evaluations[index].proposal.kind is Kind.SAMPLE
        return index == self._archive.best and not is_a_sample

    def _is_unexplored(self, index: int) -> bool:
        archive, proposal = self._archive, self._archive.evaluations[index].proposal
        if proposal.kind is Kind.HOP:
            clearance = HOP_CLEARANCE * proposal._basis.step_length
        else:  # the radius of a ball that is one sample's share of the box
            half, count = self._space.dimension / 2, self.stocks[Kind.SAMPLE].finished + 1
            clearance = math.exp((math.lgamma(half + 1) - math.log(count)) / half / 2)
            clearance /= math.pi**0.5
        lower = archive.points[archive.values < archive.values[index]]
        return not (
            lengths_of((lower - archive.points[index]) / self._space.width) < clearance
        ).any()

    def sample(self, running: list[Proposal]) -> Assignment:
        """The next point of a scrambled Sobol sequence."""
        number = self.stocks[Kind.SAMPLE].finished
        number += sum(each.kind is Kind.SAMPLE for each in running)
        for skipped in range(len(running) + len(self._archive) + 1):
            shares = self._shares(number + skipped)
            x = self._space.to_user(self._space.box[0] + self._space.width * shares)
            if self._archive.find(x) is None and not is_among(x, running):
                break
        return Assignment(x, Kind.SAMPLE, Basis(self._problem.first_radius))

    def _shares(self, number: int) -> Array:
        if number >= len(self._design):
            from scipy.stats import qmc  # half a second that a single region need not spend

            sobol = qmc.Sobol(self._space.dimension, seed=self._problem.options.seed or 0)
            self._design = sobol.random_base2(max(number, 255).bit_length())
        shares: Array = self._design[number]
        return shares
