"""Standard errors, correlations and confidence intervals, in the user's units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from remu_dist.records import Array, Evaluation
from remu_dist.solver.evidence.uncertainty.covariance import Covariance
from remu_dist.solver.evidence.uncertainty.estimate import Estimate
from remu_dist.solver.evidence.uncertainty.jacobian import ACCURATE, ROUGH, covariance_at
from remu_dist.solver.evidence.uncertainty.swept import SweepErrors, Swept
from remu_dist.solver.problem.space import Space

FIXED, ON_A_BOUND, UNDETERMINED, IS_ROUGH = "fixed", "on a bound", "not determined", "rough"
CONSTRAINED = "held by constraints"
CANCELLED_ERROR = 1e-6  # of the errors that it is made of: what is left is only rounding
NEAR_THE_MINIMUM = 1.0  # standard errors: further off, the linearization is of another place


@dataclass(frozen=True, eq=False)
class ErrorBars:
    space: Space
    x: Array
    flags: list[str]  # for each parameter, what is the matter with its error bar, if anything
    variances: Array  # as searched, so of logarithms for some. NaN where there is none
    freedom: float
    _covariance: Callable[[], Array]  # likewise, of the parameters that have one

    @classmethod
    def of(
        cls, estimate: Estimate, evaluations: Sequence[Evaluation], converged: bool
    ) -> ErrorBars | None:
        """None while the Jacobian is a guess, or the search is still far from a minimum."""
        problem, best, space = estimate.problem, estimate.evaluation, estimate.problem.space
        if problem.objective.given(best.outcome.outputs).likelihood is None:
            return None
        if (covariance := covariance_at(estimate, evaluations)) is None:
            return None
        if not covariance.undetermined.all() or covariance.freedom:
            is_near = converged or covariance.distance <= NEAR_THE_MINIMUM
            # What roughness has hidden from the probes, the data may determine all the same.
            if not is_near or covariance.error > ROUGH or (covariance.is_hidden and not converged):
                return None
        known = ~covariance.undetermined
        block = covariance.variance * covariance.shape[np.ix_(known, known)]
        flags = _flags(space, estimate.inner, covariance.undetermined, covariance.error)
        if problem.is_constrained:
            block, flags = _among_constraints(estimate, covariance, block, flags)
        variances = _spread_out(block.diagonal(), flags)
        return cls(space, best.proposal.x, flags, variances, covariance.freedom, block.copy)

    @classmethod
    def of_sweep(cls, best: Evaluation, swept: Swept, converged: bool) -> ErrorBars | None:
        """None while the search is still far from a minimum."""
        if not converged and not (swept.findings.distance or 0.0) <= NEAR_THE_MINIMUM:
            return None
        space, found = swept.sweep.space, SweepErrors.of(best, swept.sweep)
        inner, known = found.inner, found.inner & ~found.undetermined
        flags = _flags(space, inner, found.undetermined[inner], found.errors[inner])
        variances = _spread_out(found.variances[known], flags)
        covariance = partial(found.covariance, known)
        return cls(space, best.proposal.x, flags, variances, found.freedom, covariance)

    @property
    def stderr(self) -> Array:
        return np.asarray(np.sqrt(self.variances) * self._units)

    @property
    def covariance(self) -> Array:
        return self._searched(self._units)

    @property
    def correlation(self) -> Array:
        with np.errstate(all="ignore"):
            matrix = self._searched(self.variances**-0.5)
        return matrix.clip(-1, 1, out=matrix).round(14, out=matrix)

    @property
    def _units(self) -> Array:
        return np.where(self.space.log, self.x, 1.0)

    def _searched(self, factors: Array) -> Array:
        """The covariance as searched, with each parameter times its factor. NaN where flagged."""
        matrix, known = self._covariance(), _have_errors(self.flags)
        if not known.all():
            block, matrix = matrix, np.full((len(known),) * 2, np.nan)
            matrix[np.ix_(known, known)] = block
        matrix *= factors
        matrix *= factors[:, None]
        return matrix

    def quantile(self, level: float) -> float:
        """An interval's half-width, in standard errors."""
        share = (1 + level) / 2
        return float(ndtri(share) if np.isinf(self.freedom) else stdtrit(self.freedom, share))

    def intervals(self, level: float) -> Array:
        """Symmetric on the scale that was searched, and cut off at the bounds."""
        quantile = self.quantile(level)
        reaches = np.outer([-quantile, quantile], np.sqrt(self.variances))
        with np.errstate(over="ignore", invalid="ignore"):
            ends = np.where(self.space.log, self.x * np.exp(reaches), self.x + reaches)
        return np.asarray(np.clip(ends, self.space.lower, self.space.upper).T)


def _flags(
    space: Space, inner: NDArray[np.bool_], undetermined: NDArray[np.bool_], errors: Array | float
) -> list[str]:
    """`undetermined` and the relative `errors` are of the `inner` coordinates."""
    flags = np.where(space.free, ON_A_BOUND, FIXED).astype(object)
    quality = np.where(errors <= ACCURATE, "", IS_ROUGH)
    flags[np.flatnonzero(space.free)[inner]] = np.where(undetermined, UNDETERMINED, quality)
    return list(map(str, flags))


def _among_constraints(
    estimate: Estimate, covariance: Covariance, block: Array, flags: list[str]
) -> tuple[Array, list[str]]:
    """With the parameters that follow others, and without those that cannot move."""
    space, x = estimate.problem.space, estimate.evaluation.proposal.x
    slopes = space.slopes[:, estimate.inner]
    known = slopes[:, ~covariance.undetermined]
    whole, terms = known @ block @ known.T, np.abs(known) @ np.sqrt(block.diagonal())
    own = np.where(covariance.error <= ACCURATE, "", IS_ROUGH)
    is_bounded = (x == space.lower) | (x == space.upper)
    found = np.select(
        [
            ~space.varies,
            is_bounded | (np.array(flags) == ON_A_BOUND),
            slopes[:, covariance.undetermined].any(axis=1),
            whole.diagonal() <= (CANCELLED_ERROR * terms) ** 2,
        ],
        [FIXED, ON_A_BOUND, UNDETERMINED, CONSTRAINED],
        own,
    ).tolist()
    return whole[np.ix_(*[_have_errors(found)] * 2)], found


def _have_errors(flags: list[str]) -> NDArray[np.bool_]:
    return np.isin(flags, ["", IS_ROUGH])


def _spread_out(values: Array, flags: list[str]) -> Array:
    spread = np.full(len(flags), np.nan)
    spread[_have_errors(flags)] = values
    return spread
