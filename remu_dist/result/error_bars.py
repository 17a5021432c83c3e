"""Standard errors, correlations and confidence intervals, in the user's units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from remu_dist.records import Array, Evaluation
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.uncertainty.estimate import Estimate
from remu_dist.solver.evidence.uncertainty.jacobian import ACCURATE, ROUGH, covariance_at
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.space import Space

FIXED, ON_A_BOUND, UNDETERMINED, IS_ROUGH = "fixed", "on a bound", "not determined", "rough"
NEAR_THE_MINIMUM = 1.0  # standard errors: further off, the linearization is of another place


@dataclass(frozen=True, eq=False)
class ErrorBars:
    space: Space
    x: Array
    flags: list[str]  # for each parameter, what is the matter with its error bar, if anything
    searched: Array  # the covariance as searched, so of logarithms for some. NaN where flagged
    freedom: float

    @classmethod
    def of(
        cls,
        problem: Problem,
        best: Evaluation,
        stencil: Stencil | None,
        evaluations: Sequence[Evaluation],
        converged: bool,
    ) -> ErrorBars | None:
        """None while the Jacobian is a guess, or the search is still far from a minimum."""
        if (likelihood := problem.objective.given(best.outcome.outputs).likelihood) is None:
            return None
        space, estimate = problem.space, Estimate(problem, likelihood, best, stencil)
        if (covariance := covariance_at(estimate, evaluations)) is None:
            return None
        if not covariance.undetermined.all() or covariance.freedom:
            is_near = converged or covariance.distance <= NEAR_THE_MINIMUM
            # What roughness has hidden from the probes, the data may determine all the same.
            if not is_near or covariance.error > ROUGH or (covariance.is_hidden and not converged):
                return None
        flags = np.where(space.free, ON_A_BOUND, FIXED).astype(object)
        inner = np.flatnonzero(space.free)[estimate.inner]
        quality = "" if covariance.error <= ACCURATE else IS_ROUGH
        flags[inner] = np.where(covariance.undetermined, UNDETERMINED, quality)
        searched, known = np.full((len(flags),) * 2, np.nan), ~covariance.undetermined
        block = covariance.variance * covariance.shape[np.ix_(known, known)]
        searched[np.ix_(inner[known], inner[known])] = block
        return cls(space, best.proposal.x, list(map(str, flags)), searched, covariance.freedom)

    @property
    def covariance(self) -> Array:
        units = np.where(self.space.log, self.x, 1.0)
        return np.asarray(self.searched * np.outer(units, units))

    @property
    def correlation(self) -> Array:
        deviations = np.sqrt(self.searched.diagonal())
        with np.errstate(invalid="ignore"):
            return np.clip(self.searched / deviations / deviations[:, None], -1, 1).round(14)

    def intervals(self, level: float) -> Array:
        """Symmetric on the scale that was searched, and cut off at the bounds."""
        share = (1 + level) / 2
        quantile = ndtri(share) if np.isinf(self.freedom) else stdtrit(self.freedom, share)
        reaches = np.outer([-quantile, quantile], np.sqrt(self.searched.diagonal()))
        with np.errstate(over="ignore", invalid="ignore"):
            ends = np.where(self.space.log, self.x * np.exp(reaches), self.x + reaches)
        return np.asarray(np.clip(ends, self.space.lower, self.space.upper).T)
