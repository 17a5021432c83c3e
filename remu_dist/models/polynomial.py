"""Quadratics with a remainder of third and fourth order, held as one term per fitted point.

On arrays this small, `dot` takes half the time of `@`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from remu_dist.records import Array


def profile(products: Array, roughness: float) -> Array:
    """φ(u) = u² (1 + εu + ε²u²). With ε = 0 it is the kernel of the least Frobenius update."""
    bent = roughness * products
    values: Array = products * products * (1 + bent * (1 + bent))
    return values


class Polynomials(NamedTuple):
    """c + gᵀs + ½ sᵀHs + Σ λ_i φ(a_iᵀs), for each of m outputs. Either curved part may be absent.

    An update adds only ridge terms, so a fit costs no Hessians. They are formed for the one model
    that is carried on, if at all.
    """

    constant: Array  # (m,)
    gradient: Array  # (m, n)
    hessian: Array | None = None  # (m, n, n)
    ridges: Ridges | None = None

    @classmethod
    def flat(cls, constant: Array, dimension: int) -> Polynomials:
        return cls(constant, np.zeros((len(constant), dimension)))

    def __call__(self, points: Array) -> Array:
        """Values at one point (n,) → (m,), or at many (q, n) → (q, m)."""
        return self.constant + self.change(points)

    def change(self, points: Array) -> Array:
        """The values less the constants, without the cancellation."""
        change: Array = points.dot(self.gradient.T)
        if self.hessian is not None:
            change += _quadratic_forms(self.hessian, points)
        if self.ridges is not None:
            directions, multipliers, roughness = self.ridges
            change += profile(points.dot(directions.T), roughness).dot(multipliers)
        return change

    def jacobian(self, point: Array) -> Array:
        jacobian = self.gradient
        if not np.count_nonzero(point):
            return jacobian
        if self.hessian is not None:
            jacobian = jacobian + self.hessian.reshape(-1, len(point)).dot(point).reshape(
                jacobian.shape
            )
        if self.ridges is not None:
            directions, multipliers, _ = self.ridges
            jacobian = jacobian + (multipliers.T * self.ridges.slopes(point)).dot(directions)
        return jacobian

    def curvature(self, point: Array, mixture: Array) -> Array:
        """The Hessian of Σ mixture_j model_j."""
        curvature = np.zeros((len(point), len(point)))
        if self.hessian is not None:
            curvature += mixture.dot(self.hessian.reshape(len(mixture), -1)).reshape(
                curvature.shape
            )
        if self.ridges is not None:
            directions, multipliers, _ = self.ridges
            shares = self.ridges.bends(point) * multipliers.dot(mixture)
            curvature += (directions.T * shares).dot(directions)
        return curvature

    def expanded(self, origin: Array, stretch: Array) -> Polynomials:
        """The second-order expansion at `origin`, in t where s = origin + stretch · t."""
        hessian = np.zeros((*self.gradient.shape, len(origin)))
        if self.hessian is not None:
            hessian += self.hessian
        if self.ridges is not None:
            directions, multipliers, _ = self.ridges
            shares = multipliers.T * self.ridges.bends(origin)
            scaled = (shares[:, None, :] * directions.T).reshape(-1, len(directions))
            hessian += scaled.dot(directions).reshape(hessian.shape)
        hessian *= stretch[:, None] * stretch
        return Polynomials(self(origin), self.jacobian(origin) * stretch, hessian)

    def mixed(self, mixtures: Array) -> Polynomials:
        """One linear combination of the outputs for each row."""
        constant, gradient, hessian, ridges = self
        if hessian is not None:
            hessian = np.tensordot(mixtures, hessian, 1)
        if ridges is not None:
            ridges = ridges._replace(multipliers=ridges.multipliers @ mixtures.T)
        return Polynomials(mixtures @ constant, mixtures @ gradient, hessian, ridges)

    def part(self, outputs: slice) -> Polynomials:
        constant, gradient, hessian, ridges = self
        if hessian is not None:
            hessian = hessian[outputs]
        if ridges is not None:
            ridges = ridges._replace(multipliers=ridges.multipliers[:, outputs])
        return Polynomials(constant[outputs], gradient[outputs], hessian, ridges)

    def divided_by(self, unit: float) -> Polynomials:
        constant, gradient, hessian, ridges = self
        if hessian is not None:
            hessian = hessian / unit
        if ridges is not None:
            ridges = Ridges(ridges.directions, ridges.multipliers / unit, ridges.roughness)
        return Polynomials(constant / unit, gradient / unit, hessian, ridges)

    def size(self) -> float:
        """Of the coefficients other than the constants. Not finite if any has overflowed.

        `dasum` is faster, but its rounding depends on where in memory an array lies.
        """
        parts = [self.gradient, self.hessian, self.ridges and self.ridges.multipliers]
        return float(sum(dnrm2(part.ravel()) for part in parts if part is not None))


class Ridges(NamedTuple):
    directions: Array  # a, (p, n)
    multipliers: Array  # λ, (p, m)
    roughness: float  # ε

    def slopes(self, point: Array) -> Array:
        """φ′(a_iᵀs)."""
        products = self.directions.dot(point)
        bent = self.roughness * products
        slopes: Array = products * (2 + bent * (3 + 4 * bent))
        return slopes

    def bends(self, point: Array) -> Array:
        """φ″(a_iᵀs)."""
        bent = self.directions.dot(self.roughness * point)
        bends: Array = 2 + bent * (6 + 12 * bent)
        return bends


def _quadratic_forms(hessians: Array, points: Array) -> Array:
    """½ sᵀHs, by whichever way needs the smaller array."""
    outputs, dimension, _ = hessians.shape
    if points.ndim == 1:
        forms: Array = hessians.reshape(-1, dimension).dot(points).reshape(outputs, -1).dot(points)
    elif outputs < dimension:
        forms = ((points @ hessians) * points).sum(axis=2).T
    else:
        outer = points[:, :, None] * points[:, None, :]
        forms = outer.reshape(len(points), -1).dot(hessians.reshape(outputs, -1).T)
    return np.asarray(forms / 2)
