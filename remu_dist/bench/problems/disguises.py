"""The same problem in coordinates where neither |x| nor the bounds tell a parameter's size."""

from __future__ import annotations

import zlib
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from remu_dist.bench.problems.problem import Problem
from remu_dist.errors import mistake
from remu_dist.records import Array

DISGUISES = ("epoch", "signs", "units")
EPOCH_DECADES = 3, 6  # from the parameter's size to its epoch
UNIT_DECADES = -15, 15
SIGNED_DECADES = -9, 2  # of the start, between bounds that only state a sign
FAR_BOUNDS = np.array([1, 1e6, 1e9])


class Disguise(NamedTuple):
    """A solver sees `epoch + factor * x` in place of x, between `lower` and `upper`."""

    epoch: Array
    factor: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, problem: Problem, form: str, seed: int) -> Disguise:
        """For a form that is no disguise, one that changes nothing."""
        rng = np.random.default_rng([seed, zlib.crc32(f"{form} {problem.name}".encode())])
        if form == "signs":
            return cls._with_signs(problem, rng)
        count = len(problem.x0)
        epoch, factor = np.zeros(count), np.ones(count)
        if form == "epoch":
            size = _sizes(problem.x0 if problem.solution is None else problem.solution)
            chosen = rng.integers(count)
            epoch[chosen] = size[chosen] * 10 ** rng.uniform(*EPOCH_DECADES)
        elif form == "units":
            factor = 10 ** rng.uniform(*UNIT_DECADES, count)
        bounds = problem.bounds or Bounds()
        return cls(epoch, factor, epoch + factor * bounds.lb, epoch + factor * bounds.ub)

    @classmethod
    def _with_signs(cls, problem: Problem, rng: np.random.Generator) -> Disguise:
        if problem.solution is None or problem.bounds is not None:
            allowed = f"another, since {problem.name} has bounds of its own or no solution"
            raise mistake("form", "signs", allowed)
        count, signs = len(problem.x0), np.where(problem.solution < 0, -1, 1)
        factor = signs * 10 ** rng.uniform(*SIGNED_DECADES, count) / _sizes(problem.x0)
        start, solution = factor * problem.x0, factor * problem.solution
        # The bounds must leave the minimum where it is, and hold the start.
        needed = 2 * np.maximum(np.abs(start), solution)
        choices = (FAR_BOUNDS[each <= FAR_BOUNDS] for each in np.minimum(needed, FAR_BOUNDS[-1]))
        upper = np.maximum([rng.choice(each) for each in choices], needed)
        return cls(np.zeros(count), factor, np.where(start < 0, -upper, 0), upper)

    def plain(self, seen: Array) -> Array:
        return (seen - self.epoch) / self.factor

    def plain_bounds(self) -> Bounds:
        return Bounds(*np.sort([self.plain(self.lower), self.plain(self.upper)], axis=0))

    def put_on(self, problem: Problem) -> Problem:
        """What a solver is given. Its answer is judged on the plain problem."""
        residuals, value = problem.residuals, problem.value
        is_bounded = np.isfinite([self.lower, self.upper]).any()
        return Problem(
            problem.name,
            self.epoch + self.factor * problem.x0,
            residuals=None if residuals is None else lambda x: residuals(self.plain(x)),
            value=None if value is None else lambda x: value(self.plain(x)),
            best=problem.best,
            bounds=Bounds(self.lower, self.upper) if is_bounded else None,
        )


def _sizes(x: Array) -> Array:
    return np.where(x == 0, 1, np.abs(x))
