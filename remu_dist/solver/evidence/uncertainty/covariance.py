"""From the residuals' Jacobian to the covariance of the parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.uncertainty.estimate import Estimate

RANK_TOLERANCE = 1e-6  # of the largest singular value: differences cannot measure a smaller one
NULL_SHARE = 0.02  # a parameter with this share in a null direction is not determined
WIDEST_LOG = 10.0  # an error of four decades says nothing of a parameter


class Covariance(NamedTuple):
    """Of the estimate's inner coordinates."""

    shape: Array  # the covariance, over `variance`
    variance: float  # of a residual; 1 where their σ is taken as given
    freedom: float  # degrees of it; infinite where σ is given
    undetermined: NDArray[np.bool_]
    distance: float  # from the estimate to the linear model's minimum, in standard errors

    def differs_from(self, *others: "Covariance") -> float:
        """The largest relative gap between its standard errors and the mean of theirs."""
        if any((other.undetermined != self.undetermined).any() for other in others):
            return np.inf
        known = ~self.undetermined
        own, *theirs = (np.log(each.shape.diagonal()[known]) / 2 for each in (self, *others))
        return float(np.abs(own - np.mean(theirs, axis=0)).max(initial=0))


@np.errstate(all="ignore")
def covariance_of(estimate: Estimate, jacobian: Array) -> Covariance:
    weights, scores, inflation = estimate.likelihood.weighting(estimate.residuals)
    steps, (prior_rows, prior_scores) = estimate.steps(jacobian), _priors(estimate)
    rows = np.vstack([weights[:, None] * jacobian, prior_rows]) * steps
    left, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < len(steps))
    rank = int(np.count_nonzero(singular > RANK_TOLERANCE * singular.max(initial=0)))
    half = steps[:, None] * right[:rank].T / singular[:rank]
    shape = half @ half.T

    residuals = np.append(scores, prior_scores)
    explained = left[:, :rank].T @ residuals
    variance, freedom = 1.0, np.inf
    if not estimate.likelihood.absolute_sigma:
        freedom = len(residuals) - rank
        rest = residuals - left[:, :rank] @ explained
        variance = inflation * float(rest @ rest) / freedom if freedom else np.inf

    space = estimate.problem.space
    widest = np.minimum(space.width, np.where(space.logged, WIDEST_LOG, np.inf))[estimate.inner]
    undetermined = np.linalg.norm(right[rank:], axis=0) > NULL_SHARE
    undetermined |= ~(np.sqrt(variance * shape.diagonal()) < widest)
    distance = float(np.linalg.norm(explained) / np.sqrt(variance))
    return Covariance(shape, variance, freedom, undetermined, distance)


def _priors(estimate: Estimate) -> tuple[Array, Array]:
    space, x = estimate.problem.space, estimate.evaluation.proposal.x
    per_coordinate = np.diag(np.where(space.log, x, 1.0))[:, space.free][:, estimate.inner]
    rows, scores = [per_coordinate[:0]], []
    for name, mean, deviation in estimate.likelihood.priors:
        if (row := per_coordinate[at := space.names.index(name)]).any():
            rows.append(row[None] / deviation)
            scores.append((x[at] - mean) / deviation)
    return np.vstack(rows), np.array(scores)
