"""From the residuals' Jacobian to the covariance of the parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.goal import LOSSES
from remu_dist.solver.uncertainty.site import Site

NULL = 1e-6  # of the largest singular value: differences cannot measure a smaller one
INVOLVED = 0.02  # a parameter with this share in a null direction is not determined
WIDEST_LOG = 10.0


class Spread(NamedTuple):
    """Of the site's inner coordinates."""

    shape: Array  # the covariance, over `variance`
    variance: float  # of a residual; 1 where their σ is taken as given
    freedom: float  # degrees of it; infinite where σ is given
    undetermined: NDArray[np.bool_]
    distance: float  # from the site to the linear model's minimum, in standard errors

    def differs_from(self, *others: "Spread") -> float:
        """The largest relative gap between its standard errors and the mean of theirs."""
        if any((other.undetermined != self.undetermined).any() for other in others):
            return np.inf
        known = ~self.undetermined
        own, *theirs = (np.log(each.shape.diagonal()[known]) / 2 for each in (self, *others))
        return float(np.abs(own - np.mean(theirs, axis=0)).max(initial=0))


def is_absolute(site: Site) -> bool:
    """A prior is weighed against the residuals as they stand, so they must then be in σ."""
    options = site.problem.options
    return bool(options.priors) if options.absolute_sigma is None else options.absolute_sigma


@np.errstate(all="ignore")
def spread_of(site: Site, jacobian: Array) -> Spread:
    steps, (weights, pulls, inflation) = site.steps(jacobian), _weighting(site)
    prior_rows, prior_pulls = _priors(site)
    rows = np.vstack([weights[:, None] * jacobian, prior_rows]) * steps
    left, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < len(steps))
    rank = int(np.count_nonzero(singular > NULL * singular.max(initial=0)))
    half = steps[:, None] * right[:rank].T / singular[:rank]
    shape = half @ half.T

    residuals = np.append(pulls, prior_pulls)
    explained = left[:, :rank].T @ residuals
    variance, freedom = 1.0, np.inf
    if not is_absolute(site):
        freedom = len(residuals) - rank
        rest = residuals - left[:, :rank] @ explained
        variance = inflation * float(rest @ rest) / freedom if freedom else np.inf

    space = site.problem.space
    widest = np.minimum(space.width, np.where(space.logged, WIDEST_LOG, np.inf))[site.inner]
    undetermined = np.linalg.norm(right[rank:], axis=0) > INVOLVED
    undetermined |= ~(np.sqrt(variance * shape.diagonal()) < widest)
    distance = float(np.linalg.norm(explained) / np.sqrt(variance))
    return Spread(shape, variance, freedom, undetermined, distance)


def _weighting(site: Site) -> tuple[Array, Array, float]:
    """Weights for the Jacobian's rows, the residuals to match, and a factor for their variance.

    With σ unknown, a robust loss gets Huber's (1981) variance: mean ψ² over (mean ψ′)².
    """
    goal, residuals = site.problem.goal, site.residuals
    loss, squares = LOSSES[goal.loss], np.square(residuals / goal.f_scale)
    slopes = loss.slope(squares)
    if is_absolute(site):
        return np.sqrt(slopes), np.sqrt(slopes) * residuals, 1.0
    steepness = float(np.mean(slopes + 2 * squares * loss.bend(squares)))
    return np.ones_like(slopes), slopes * residuals, steepness**-2 if steepness > 0 else np.inf


def _priors(site: Site) -> tuple[Array, Array]:
    space, x = site.problem.space, site.evaluation.proposal.x
    per_coordinate = np.diag(np.where(space.log, x, 1.0))[:, space.free][:, site.inner]
    rows, pulls = [per_coordinate[:0]], []
    for name, mean, deviation in site.problem.goal.priors:
        if (row := per_coordinate[at := space.names.index(name)]).any():
            rows.append(row[None] / deviation)
            pulls.append((x[at] - mean) / deviation)
    return np.vstack(rows), np.array(pulls)
