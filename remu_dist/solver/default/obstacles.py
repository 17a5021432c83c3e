"""Ground where the simulation fails: recognizing it, sliding along it and jumping over it."""

import numpy as np
from scipy.optimize import nnls

from remu_dist.records import Array
from remu_dist.solver.default.neighbourhood import Neighbourhood
from remu_dist.solver.frame import lengths_of
from remu_dist.solver.step import Wall

ALIKE = 0.25  # points this close, as a share of a step's length, would tell the same story
WALL_REACH = 3.0  # radii
WALL_SHARE = 0.25  # of the way from the successes to the failures


def count_alike(displacement: Array, others: Array, share: float = ALIKE) -> int:
    if not len(others):
        return 0
    return int((lengths_of(others - displacement) <= share * lengths_of(displacement)).sum())


def is_obstructed(displacement: Array, around: Neighbourhood) -> bool:
    """One failure may be bad luck. Two in the same place are taken to mean the place."""
    return count_alike(displacement, around.failures) >= 2


def find_wall(around: Neighbourhood) -> Wall | None:
    """The plane with the widest margin between near failures and successes, if one parts them.

    Its normal is the shortest segment between the two convex hulls.
    """
    failures = around.failures[lengths_of(around.failures) <= WALL_REACH]
    successes = around.near[lengths_of(around.near) <= WALL_REACH]
    if len(failures) < 2:
        return None
    is_failure = np.arange(len(failures) + len(successes)) < len(failures)
    signed = np.vstack([failures, -successes]).T
    insistence = 1e3  # on each hull's weights summing to one
    system = np.vstack([signed, insistence * is_failure, insistence * ~is_failure])
    try:
        weights, _ = nnls(system, np.r_[np.zeros(len(signed)), insistence, insistence])
    except RuntimeError:
        return None
    gap = signed @ weights
    if np.linalg.norm(gap) < 1e-6:
        return None
    normal = gap / np.linalg.norm(gap)
    last_success, first_failure = (successes @ normal).max(), (failures @ normal).min()
    if last_success >= first_failure:
        return None
    return Wall(normal, float(last_success + WALL_SHARE * (first_failure - last_success)))
