"""The height of one stair in rounded outputs, from their changes or from their digits."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from remu_dist.records import Array

# Times the least change, and into it: beyond these, floating point spoils a remainder.
SMALL_CHANGE, FINEST_STAIR = 100.0, 1e5
LEAST_CHANGES = 3  # with fewer, a common measure may be chance
MOST_DIGITS = 10  # a number that was written with more is as good as exact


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


@np.errstate(all="ignore")
def last_digit(values: Array, at: float) -> float:
    """What the last digit is worth `at` that value, if all of them were written with few. Or 0."""
    values = np.unique(values[values != 0])
    if len(values) <= LEAST_CHANGES:
        return 0.0
    powers = np.floor(np.log10(np.abs(values)))
    shifted = (values / 10**powers)[:, None] * 10.0 ** np.arange(MOST_DIGITS)
    is_whole = np.abs(shifted - shifted.round()) < 1e-13 * np.abs(shifted)
    if not is_whole[:, -1].all():
        is_single = (values.astype(np.float32) == values).all()
        return float(np.spacing(np.float32(abs(at)))) if is_single else 0.0
    places = is_whole.argmax(axis=1)
    # It has either so many significant digits, or so many decimals.
    significant = 10 ** (np.floor(np.log10(abs(at))) - places.max())
    return float(max(significant, 10 ** (powers - places).min()))
