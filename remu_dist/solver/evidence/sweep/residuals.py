"""The terms of the sum of squares: the data's, which are differenced, and the priors'."""

import numpy as np

from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.sweep.sweep import Vectors
from remu_dist.solver.problem.likelihood import Likelihood
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.space import Space


def likelihood_of(objective: Objective) -> Likelihood:
    likelihood = objective.as_least_squares.likelihood
    assert likelihood is not None
    return likelihood


def residuals_of(row: Evaluation, objective: Objective) -> Array:
    """The sweeps read outputs only through this, since not all need be residuals."""
    residuals = objective.as_least_squares.residuals_in(outputs_of(row))
    assert residuals is not None
    return residuals


def data_of(objective: Objective) -> Vectors:
    """The modelled outputs without the priors, which are known and need no differences."""
    likelihood = likelihood_of(objective)
    return lambda row: likelihood.deviances(residuals_of(row, objective))


def priors_at(x: Array, space: Space, objective: Objective) -> tuple[Array, Array]:
    """Each coordinate's score under its prior, and that score's slope. Zero where it has none."""
    scores, slopes = likelihood_of(objective).scores_by_parameter(x)
    return scores[space.free], (slopes * np.where(space.log, x, 1.0))[space.free]
