"""Hidden constraints: places where the simulation fails, and the planes that bound them."""

import numpy as np
from scipy.optimize import nnls

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.surrogate.interpolation_set import InterpolationSet
from remu_dist.solver.problem.local.local_problem import Hyperplane

SAME_PLACE = 0.25  # of a step's length: a point that close to a failure is likely to fail too
PLANE_REACH = 3.0  # radii: further off, a boundary's own curvature would mislead
PLANE_OFFSET = 0.25  # of the way from the successes to the failures, so that most steps succeed


def count_alike(displacement: Array, others: Array, share: float = SAME_PLACE) -> int:
    if not len(others):
        return 0
    return int((lengths_of(others - displacement) <= share * lengths_of(displacement)).sum())


def is_obstructed(displacement: Array, sample: InterpolationSet) -> bool:
    """One failure may be bad luck. Two in the same place are taken to mean the place."""
    return count_alike(displacement, sample.failures) >= 2


def separating_plane(sample: InterpolationSet) -> Hyperplane | None:
    """The plane with the widest margin between near failures and successes, if one parts them.

    Its normal is the shortest segment between the two convex hulls.
    """
    failures = sample.failures[lengths_of(sample.failures) <= PLANE_REACH]
    successes = sample.near[lengths_of(sample.near) <= PLANE_REACH]
    if len(failures) < 2:
        return None
    is_failure = np.arange(len(failures) + len(successes)) < len(failures)
    signed = np.vstack([failures, -successes]).T
    penalty = 1e3  # on each hull's weights summing to one
    system = np.vstack([signed, penalty * is_failure, penalty * ~is_failure])
    try:
        weights, _ = nnls(system, np.r_[np.zeros(len(signed)), penalty, penalty])
    except RuntimeError:
        return None
    gap = signed @ weights
    if np.linalg.norm(gap) < 1e-6:
        return None
    normal = gap / np.linalg.norm(gap)
    last_success, first_failure = (successes @ normal).max(), (failures @ normal).min()
    if last_success >= first_failure:
        return None
    return Hyperplane(normal, float(last_success + PLANE_OFFSET * (first_failure - last_success)))
