"""From the residuals' Jacobian to the covariance of the parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.check.resolution import RESOLVED, Resolution, SlopeErrors
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.uncertainty.estimate import Estimate

WIDEST_LOG = 10.0  # an error of four decades says nothing of a parameter


class Jacobian(NamedTuple):
    """Along some directions in the estimate's inner coordinates. Each has a row of slopes."""

    directions: Array
    slopes: Array
    errors: SlopeErrors


class Covariance(NamedTuple):
    """Of the estimate's inner coordinates."""

    shape: Array  # the covariance, over `variance`
    variance: float  # of a residual; 1 where their σ is taken as given
    freedom: float  # degrees of it; infinite where σ is given
    undetermined: NDArray[np.bool_]
    distance: float  # from the estimate to the linear model's minimum, in standard errors
    error: float  # the relative error that the Jacobian's may leave in a standard error
    is_hidden: bool  # whether noise has left some combination of parameters unresolved

    def differs_from(self, other: "Covariance") -> float:
        """The largest relative gap between their standard errors."""
        if (other.undetermined != self.undetermined).any():
            return np.inf
        ratios = (self.shape.diagonal() / other.shape.diagonal())[~self.undetermined]
        ratios = ratios[self.shape.diagonal()[~self.undetermined] > 0]  # constraints hold the rest
        return float(np.abs(np.log(ratios) / 2).max(initial=0))


@np.errstate(all="ignore")
def covariance_of(estimate: Estimate, jacobian: Jacobian) -> Covariance:
    # An output that is zero and stays so has been given no weight, and is no observation.
    counts = jacobian.slopes.any(axis=0) | (estimate.residuals != 0)
    weights, scores, inflation = estimate.likelihood.weighting(estimate.residuals[counts])
    directions, (prior_rows, prior_scores) = jacobian.directions, _priors(estimate)
    slopes = np.hstack([weights * jacobian.slopes[:, counts], directions @ prior_rows.T])
    resolution = Resolution.of(slopes, jacobian.errors)
    rank, ratios, combinations = resolution.rank, resolution.ratios, resolution.combinations
    half = combinations[:rank] @ directions / resolution.effects[:rank, None]
    shape = half.T @ half

    residuals = np.append(scores, prior_scores)
    basis = combinations[:rank] @ slopes / ratios[:rank, None]
    explained = basis @ residuals
    variance, freedom = 1.0, np.inf
    if not estimate.likelihood.absolute_sigma:
        freedom, rest = len(residuals) - rank, residuals - explained @ basis
        variance = inflation * float(rest @ rest) / freedom if freedom else np.inf

    space = estimate.problem.space
    widest = np.minimum(space.width, np.where(space.logged, WIDEST_LOG, np.inf))[estimate.inner]
    undetermined = ~(np.sqrt(variance * shape.diagonal()) < widest)
    undetermined |= _is_swamped(resolution, directions)
    distance = float(np.linalg.norm(explained) / np.sqrt(variance))
    # An error adds to a slope's square, and a random part of it lies along the slope.
    least = ratios[:rank].min(initial=np.inf)
    error = float(1 / least / min(least, np.sqrt(max(len(residuals), 1))))
    is_hidden = rank < len(ratios) and bool((jacobian.errors.noise >= jacobian.errors.apart).any())
    return Covariance(shape, variance, freedom, undetermined, distance, error, is_hidden)


def _is_swamped(resolution: Resolution, directions: Array) -> NDArray[np.bool_]:
    """An unresolved combination's effect is at most its error, and even that may swamp others."""
    resolved, unresolved = np.split(resolution.combinations, [resolution.rank])
    at_most = RESOLVED * lengths_of(unresolved * resolution.errors.whole)
    at_least = np.square(unresolved @ directions / at_most[:, None]).sum(axis=0)
    # The resolved ones may hold a large multiple of it, which would hide that.
    half, basis = (
        resolved / resolution.effects[: len(resolved), None],
        np.linalg.qr(unresolved.T)[0],
    )
    variances = np.square([half @ directions, (half - half @ basis @ basis.T) @ directions])
    return np.asarray(at_least > variances.sum(axis=1).min(axis=0))


def _priors(estimate: Estimate) -> tuple[Array, Array]:
    space, x = estimate.problem.space, estimate.evaluation.proposal.x
    per_coordinate = np.where(space.log, x, 1.0)[:, None] * space.slopes[:, estimate.inner]
    rows, scores = [per_coordinate[:0]], []
    for name, mean, deviation in estimate.likelihood.priors:
        if (row := per_coordinate[at := space.names.index(name)]).any():
            rows.append(row[None] / deviation)
            scores.append((x[at] - mean) / deviation)
    return np.vstack(rows), np.array(scores)
