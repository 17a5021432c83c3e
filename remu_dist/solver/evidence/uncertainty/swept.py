"""Error bars from a sweep. The covariance is formed only if it is asked for: it may be 800 MB."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation
from remu_dist.solver.evidence.check.findings import DAMPING
from remu_dist.solver.evidence.check.resolution import RESOLVED
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.evidence.sweep.findings import SweepFindings, findings_of
from remu_dist.solver.evidence.sweep.normal_equations import NormalEquations
from remu_dist.solver.evidence.sweep.residuals import (
    data_of,
    likelihood_of,
    priors_at,
    residuals_of,
)
from remu_dist.solver.evidence.sweep.sweep import Sweep, sweeps_in
from remu_dist.solver.evidence.uncertainty.covariance import WIDEST_LOG
from remu_dist.solver.evidence.uncertainty.estimate import PROBED_MARGIN
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.space import Space

LUCKIEST = 3 * SIGNIFICANT  # deviations: the lowest of thousands of draws, below an unlucky centre
OWED_TO_ERRORS = 2.0  # a variance that the slopes' errors could cut by this factor rests on them


class Linearization(NamedTuple):
    """What error bars rest on."""

    sweep: Sweep
    drift: float  # the relative error in each that comes of its centre's distance from the minimum

    @property
    def space(self) -> Space:
        return self.sweep.space


class Swept(NamedTuple):
    sweep: Linearization
    findings: SweepFindings


def swept_round(
    answer: Evaluation, problem: Problem, evaluations: Sequence[Evaluation], has_ended: bool
) -> Swept | None:
    """The latest whole sweep, unless the search has since left its centre behind."""
    objective = problem.objective.as_least_squares
    for sweep in (sweeps := sweeps_in(problem.space, objective, evaluations)):
        if found := sweep.differences(data_of(objective)):
            findings = findings_of(sweep, found, earlier=sweeps).whole_way
            fall = objective.value_of(sweep.centre) - objective.value_of(answer)
            is_near = fall <= (findings.variance or 0.0) + LUCKIEST * findings.noise.deviation
            swept = Swept(Linearization(sweep, findings.drift), findings)
            return swept if is_near or has_ended else None
    return None


@dataclass(frozen=True, eq=False)
class SweepErrors:
    """Of the solver's coordinates."""

    inner: NDArray[np.bool_]  # those that are not on a bound
    variances: Array
    undetermined: NDArray[np.bool_]
    errors: Array  # relative, in each standard error: from the slopes' errors, or their drift
    freedom: float
    _variance: float  # of a residual
    _equations: NormalEquations

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, answer: Evaluation, linearization: Linearization) -> SweepErrors:
        sweep, drift = linearization
        space, likelihood, x = sweep.space, likelihood_of(sweep.objective), answer.proposal.x
        read = partial(residuals_of, objective=sweep.objective)
        found, point = sweep.differences(read), space.to_point(x)
        assert found is not None
        # An output that is zero and stays so has been given no weight, and is no observation.
        slopes, counts = found.slopes, found.slopes.any(axis=0) | (read(answer) != 0)
        weights, scores, inflation = likelihood.weighting(read(answer)[counts])
        slopes *= np.bincount(np.flatnonzero(counts), weights, len(counts))
        prior_scores, prior_slopes = priors_at(x, space, sweep.objective)
        margin = PROBED_MARGIN * found.lengths
        inner = np.minimum(point - space.box[0], space.box[1] - point) > margin
        known, unknown = np.where(inner, prior_slopes**2, np.inf), found.doubts()

        # What the slopes' errors could pass for information shows in a second, firmer ridge.
        firmer = NormalEquations(slopes, known + RESOLVED**2 * unknown).inverse_diagonal()
        equations = NormalEquations(slopes, known + DAMPING**2 * unknown)
        shape, variance, freedom = equations.inverse_diagonal(), 1.0, np.inf
        if not likelihood.absolute_sigma:
            rank = round(np.count_nonzero(inner) - DAMPING**2 * float(unknown @ shape))
            freedom = len(scores) + int(np.count_nonzero(prior_slopes[inner]) - rank)
            total = float(scores @ scores + prior_scores[inner] @ prior_scores[inner])
            variance = inflation * total / freedom if freedom > 0 else np.inf
        widest = np.minimum(space.width, np.where(space.logged, WIDEST_LOG, np.inf))
        is_sound = (shape < OWED_TO_ERRORS * firmer) & (np.sqrt(variance * shape) < widest)
        # An error adds to a slope's square, and a random part of it lies along the slope.
        shares = (shape / firmer - 1).clip(min=0) / RESOLVED**2
        errors = np.maximum(shares, np.sqrt(shares / max(len(scores), 1))).clip(min=drift)
        return cls(inner, variance * shape, ~is_sound, errors, freedom, variance, equations)

    def covariance(self, chosen: NDArray[np.bool_]) -> Array:
        matrix = self._equations.inverse()
        matrix = matrix if chosen.all() else matrix[np.ix_(chosen, chosen)]
        matrix *= self._variance
        return matrix
