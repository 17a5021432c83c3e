"""The height of one stair in rounded outputs, from the changes that they have made."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from remu_dist.records import Array

# Times the least change, and into it: beyond these, floating point spoils a remainder.
SMALL_CHANGE, FINEST_STAIR = 100.0, 1e5
LEAST_CHANGES = 3  # with fewer, a common measure may be chance


def least_of(changes: Sequence[Array]) -> Array:
    """For each output, of the changes that are not zero. Zero if there is none."""
    least: Array = reduce(np.fmin, (np.where(each > 0, each, np.nan) for each in changes))
    return np.nan_to_num(least)


@np.errstate(all="ignore")
def common_measure(changes: Sequence[Array]) -> Array:
    """For each output, of its small changes, by Euclid's algorithm. Zero if there is none."""
    measure = least = least_of(changes)
    zero, count = least / FINEST_STAIR, np.zeros(len(least))
    for change in changes:
        rest = np.where(change < SMALL_CHANGE * least, change, 0)
        count += rest > 0
        while (goes_on := rest > zero).any():
            remainder = np.abs(measure - np.round(measure / rest) * rest)
            measure, rest = np.where(goes_on, rest, measure), np.where(goes_on, remainder, 0)
    return np.where((measure > SMALL_CHANGE * zero) & (count >= LEAST_CHANGES), measure, 0)
