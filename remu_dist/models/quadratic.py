"""Quadratic functions of the same n variables, one for each of m outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from remu_dist.records import Array


@dataclass(frozen=True, eq=False)
class Quadratics:
    """c + gᵀs + ½ sᵀHs for each output, with shapes (m,), (m, n) and (m, n, n)."""

    constant: Array
    gradient: Array
    hessian: Array

    @classmethod
    def flat(cls, constant: Array, dimension: int) -> Quadratics:
        outputs = len(constant)
        return cls(
            constant, np.zeros((outputs, dimension)), np.zeros((outputs, dimension, dimension))
        )

    def __add__(self, other: Quadratics) -> Quadratics:
        return Quadratics(
            self.constant + other.constant,
            self.gradient + other.gradient,
            self.hessian + other.hessian,
        )

    def __call__(self, points: Array) -> Array:
        """Values at one point (n,) → (m,), or at many (p, n) → (p, m)."""
        outer = points[..., :, None] * points[..., None, :]
        flat_hessians = self.hessian.reshape(len(self.constant), -1)
        curvature = outer.reshape(*points.shape[:-1], -1) @ flat_hessians.T
        values: Array = self.constant + points @ self.gradient.T + curvature / 2
        return values

    def jacobian(self, point: Array) -> Array:
        return self.gradient + self.hessian @ point

    def change(self, point: Array) -> Array:
        """The values less the constants, without the cancellation."""
        return (self.gradient + self.hessian @ point / 2) @ point

    def curvature(self, point: Array, mixture: Array) -> Array:
        """The Hessian of Σ mixture_j model_j."""
        return (mixture @ self.hessian.reshape(len(mixture), -1)).reshape(len(point), len(point))

    def size(self) -> float:
        return float(max(np.abs(self.gradient).max(), np.abs(self.hessian).max()))

    def part(self, outputs: slice) -> Quadratics:
        return Quadratics(self.constant[outputs], self.gradient[outputs], self.hessian[outputs])

    def divided_by(self, unit: float) -> Quadratics:
        return Quadratics(self.constant / unit, self.gradient / unit, self.hessian / unit)

    def reframed(self, origin: Array, stretch: Array) -> Quadratics:
        """The same functions of t, where s = origin + stretch · t."""
        return Quadratics(
            self(origin),
            self.jacobian(origin) * stretch,
            self.hessian * np.outer(stretch, stretch),
        )

    def is_finite(self) -> bool:
        return all(np.isfinite(part).all() for part in (self.constant, self.gradient, self.hessian))
