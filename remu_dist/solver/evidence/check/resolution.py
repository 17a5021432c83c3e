"""Which combinations of a stencil's lines have an effect that stands clear of its errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.solver.evidence.check.stencil import Differences
from remu_dist.solver.evidence.frame import lengths_of

# Times its error: a smaller singular value may be nothing else. Many outputs tell more finely.
RESOLVED, FINELY_RESOLVED = 3.0, 1.2
# A slope's error, as a share of the second difference that no other line explains. One step of
# rounding on one side has a second difference of twice its slope, and must not pass for one.
BEND_ERROR = 0.2
THIRD_ORDER = 0.01  # of a second difference: a slope's error over a hundredth of a scale
# As shares of the slope itself, and of the largest: differences can measure no less.
OWN_ERROR, COMMON_ERROR = 1e-5, 1e-9
LEAST_EFFECT = 0.5  # of its error: what is left of a singular value that the noise explains


class SlopeErrors(NamedTuple):
    """How long the error in each line's slope may be."""

    noise: Array
    bend: Array  # from the part of its second difference that no other slope explains
    apart: Array  # of all kinds, as far as no other slope can stand in for them
    whole: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, found: Differences) -> SlopeErrors:
        sizes, bends = lengths_of(found.slopes), lengths_of(found.curvatures)
        noise = lengths_of(found.misfit) * found.gains
        units, duals = _units_and_duals(found.slopes)
        shares = found.curvatures @ duals.T
        outside = lengths_of(found.curvatures - shares @ units)
        unexplained = np.hypot(outside, shares.diagonal() / np.maximum(lengths_of(duals), 1))
        # The noise in the other slopes leaves part of any second difference unexplained.
        leaks = lengths_of(shares * (1 - np.eye(len(sizes))) * np.fmin(noise / sizes, 1))
        unexplained = (unexplained - 2 * leaks).clip(min=0)
        unexplained *= BEND_ERROR * np.fmin(unexplained / (2 * sizes), 1)
        least = max(COMMON_ERROR * sizes.max(), 1e-150)
        apart = np.max([noise, unexplained, OWN_ERROR * sizes], axis=0).clip(min=least)
        return cls(noise, unexplained, apart, np.maximum(apart, THIRD_ORDER * bends))


class Resolution(NamedTuple):
    """The singular values of some slopes, each of which has been divided by its error."""

    ratios: Array  # falling
    combinations: Array  # of the slopes, a row for each ratio
    errors: SlopeErrors
    rank: int

    @classmethod
    def of(cls, slopes: Array, errors: SlopeErrors) -> Resolution:
        count, outputs = slopes.shape
        columns = (slopes / errors.apart[:, None]).T
        _, ratios, right = np.linalg.svd(columns, full_matrices=outputs < count)
        # Noise alone has singular values of about 1 + √(count/outputs) at most.
        least = FINELY_RESOLVED + 3 * (math.sqrt(count) + 1) / math.sqrt(outputs or 1)
        least = min(least, RESOLVED)
        ratios, rank = np.pad(ratios, (0, count - len(ratios))), int((ratios > least).sum())
        return cls(ratios, right / errors.apart, errors, rank)

    @property
    def effects(self) -> Array:
        """The ratios without what the noise adds to them."""
        squares = self.ratios**2 - np.square(self.combinations * self.errors.noise).sum(axis=1)
        effects: Array = np.sqrt(squares.clip(min=LEAST_EFFECT**2))
        return effects

    @property
    def duals(self) -> Array:
        """Shares of the lines times a row of this are the share of that combination."""
        duals: Array = self.combinations * self.errors.apart**2
        return duals

    def cleaned(self, slopes: Array, keep: NDArray[np.bool_]) -> Array:
        """With only those combinations: an error in another would pass for information."""
        cleaned: Array = self.duals[keep].T @ (self.combinations[keep] @ slopes)
        return cleaned


def own_effects(slopes: Array) -> Array:
    """The length of the part of each that no other can stand in for."""
    effects: Array = lengths_of(slopes) / np.maximum(lengths_of(_units_and_duals(slopes)[1]), 1)
    return effects


def _units_and_duals(slopes: Array) -> tuple[Array, Array]:
    """Each dual is at right angles to all the other units."""
    sizes = lengths_of(slopes)
    units = slopes / np.where(sizes, sizes, 1)[:, None]
    return units, np.linalg.pinv(units, rcond=1e-13).T.astype(float)
