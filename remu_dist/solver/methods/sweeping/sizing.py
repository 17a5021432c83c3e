"""Each parameter's scale from its effect, and a sweep's probes from the last one's errors."""

import math
from typing import NamedTuple

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.sweep.residuals import priors_at
from remu_dist.solver.evidence.sweep.sweep import Differences, Roughness
from remu_dist.solver.methods.check.lines import LONG_REACH
from remu_dist.solver.methods.sweeping.probing import SweepPlan, Tag
from remu_dist.solver.methods.trust_region.balance import MOST_RAISED
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.tuning import FOR_A_VECTOR

FIRST_REACH = 0.01  # scales: clear of six printed digits, and linear to about a percent
LEAST_REACH = 1e-4  # the bends then spoil no digit that matters, and unseen noise has room
MOST_REGROWTH = 20.0  # of the reach: under noise, a short line says little of the bends
# Times the typical effect, and into it: a scale that is further off was a wrong guess. A field's
# parameters rightly differ more than a curve's.
STRONG_EFFECT, WEAK_EFFECT = 30.0, 100.0
RAISED_TO = 10.0  # into the typical effect: a faint one extrapolates poorly
FIRST_RESIDUALS = 3.0  # times their length: more is too strong, even if most guesses are as bad
MOSTLY_WRONG = 0.05  # of the guesses: with more that are far too strong, the rest are only luck
TYPICAL_QUANTILE = 0.75  # many of a field's parameters may have next to no effect
SATURATED = 10.0  # times the strongest effect that the scales allow
BLIND_REACH = 1e3  # scales: a start of zero says nothing of a size


class Sizes(NamedTuple):
    scale: Array
    first_value: float = math.inf  # at the first centre
    effects: Array | None = None  # of one scale on the outputs, once a sweep has shown them

    @classmethod
    def guessed(cls, problem: Problem) -> "Sizes":
        """A prior's deviation is a better guess than the start or the bounds."""
        space = problem.space
        _, weights = priors_at(space.start, space, problem.objective)
        with np.errstate(divide="ignore"):
            widths = np.minimum(1 / weights, np.where(space.logged, 1.0, space.width))
        return cls(np.where(problem.learns_scale & (weights > 0), widths, problem.first_scale))

    @np.errstate(all="ignore")
    def balanced(self, problem: Problem, x: Array, slopes: Array) -> "Sizes":
        """`slopes` are the lengths of those round `x`: zero where none shows above the noise."""
        _, weights = priors_at(x, problem.space, problem.objective)
        effects = np.hypot(slopes, weights) * self.scale
        size = math.sqrt(self.first_value) or math.inf
        typical = min(_typical(effects), size / RAISED_TO)
        strongest = min(typical * STRONG_EFFECT, size * FIRST_RESIDUALS)
        wanted = np.where(effects < typical / WEAK_EFFECT, typical / RAISED_TO, effects)
        wanted = np.where(effects > strongest, typical, wanted)
        if np.mean(effects > strongest) > MOSTLY_WRONG:
            wanted = np.full_like(effects, typical)
        factors = wanted / effects
        wanted = np.minimum(self.scale * factors.clip(max=MOST_RAISED), problem.space.width)
        is_learnt = problem.learns_scale & (effects > 0) & (weights == 0)
        scale = np.where(is_learnt, wanted, self.scale)
        return self._replace(scale=scale, effects=slopes * scale)

    def plan(self, problem: Problem, tag: Tag, x: Array, outputs: int) -> SweepPlan:
        space, scale = problem.space, self.scale
        is_blind = problem.learns_scale & (scale == 1) & (space.origin == 0) & ~space.logged
        is_blind &= priors_at(x, space, problem.objective)[1] == 0
        longest = scale * np.where(is_blind, BLIND_REACH, LONG_REACH)
        if self.effects is None:
            return SweepPlan(tag, x, tag.reach * scale, longest, 0.0, FOR_A_VECTOR.largest_effect)
        lengths = scale * np.where(self.effects > 0, tag.reach, LONG_REACH)
        limit = SATURATED * STRONG_EFFECT * tag.reach * _typical(self.effects)
        # An effect that is no more than one residual's size has saturated nothing that matters.
        return SweepPlan(
            tag, x, lengths, lengths.clip(min=LONG_REACH * scale), limit, outputs**-0.5
        )


def clear_slopes(found: Differences) -> Array:
    """Their lengths, or zero where a probe's effect may be all noise."""
    is_clear = found.effects > 2 * lengths_of(found.roughness.noise)
    return np.asarray(is_clear * found.effects / found.lengths)


def best_growth(reach: float, roughness: Roughness, is_central: bool) -> float:
    """Of probes of that `reach`, to where the noise and the bends spoil their slopes least."""
    noise, bend = map(float, lengths_of(np.array([roughness.noise, roughness.bend])))
    if is_central:
        growth = (noise / (2 * bend * roughness.bend_share or 1e-300)) ** (1 / 3)
    else:
        growth = math.sqrt(math.sqrt(2) * noise / (bend or 1e-300))
    return min(max(min(growth, MOST_REGROWTH), LEAST_REACH / reach), LONG_REACH / reach)


def _typical(effects: Array) -> float:
    return float(np.quantile(effects[effects > 0], TYPICAL_QUANTILE)) if effects.any() else 0.0
