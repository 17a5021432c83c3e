"""A change of each coordinate on its own, to one in which outputs are nearer to linear."""

from typing import NamedTuple

import numpy as np

from remu_dist.records import Array

LARGEST_EXPONENT = 30.0  # that is far beyond the points, where an axis must only stay finite
NEAREST_TO_POLE = 1e-9  # of the way there: the logarithm must exist for any point


class BentAxes(NamedTuple):
    """z = ((1 + ρs)^(b/ρ) − 1) / b, which is Box and Cox's power of the distance from s = −1/ρ.

    As ρ vanishes it becomes (exp(bs) − 1) / b. Neither ρ nor b may be exactly zero.
    """

    rates: Array  # ρ
    bends: Array  # b

    def __call__(self, points: Array) -> Array:
        bent: Array = np.expm1(self._exponents(points)) / self.bends
        return bent

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The first and the second, along each axis."""
        room = np.maximum(1 + self.rates * point, NEAREST_TO_POLE)
        first = np.exp(self._exponents(point)) / room
        return first, first * (self.bends - self.rates) / room

    def by_bends(self, points: Array) -> Array:
        """The derivative of each coordinate by its own b."""
        exponents = self._exponents(points)
        derivatives: Array = (exponents * np.exp(exponents) - np.expm1(exponents)) / self.bends**2
        return derivatives

    def _exponents(self, points: Array) -> Array:
        logarithms = np.log1p(np.maximum(self.rates * points, NEAREST_TO_POLE - 1))
        exponents: Array = np.minimum(self.bends / self.rates * logarithms, LARGEST_EXPONENT)
        return exponents
