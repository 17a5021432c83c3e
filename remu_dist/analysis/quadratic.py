"""One quadratic in the user's coordinates: its norm, its update and its truncated Newton step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from remu_dist.analysis.arguments import shaped, triple
from remu_dist.checks import positive_number
from remu_dist.models.quadratic import Quadratics
from remu_dist.models.update import MinimalUpdate
from remu_dist.models.weights import NormTerms
from remu_dist.records import Array
from remu_dist.solver.evidence.frame import Frame


@dataclass(frozen=True, eq=False)
class Quadratic:
    """constant + gradientᵀs + ½ sᵀ hessian s, where s = x − centre."""

    centre: Array
    constant: float
    gradient: Array
    hessian: Array

    def __post_init__(self) -> None:
        dimension = len(centre := shaped("centre", self.centre, None))
        hessian = shaped("hessian", self.hessian, dimension, dimension)
        object.__setattr__(self, "centre", centre)
        object.__setattr__(self, "gradient", shaped("gradient", self.gradient, dimension))
        object.__setattr__(self, "hessian", hessian / 2 + hessian.T / 2)

    def __call__(self, x: ArrayLike) -> Array:
        """The value at one point, or at each row."""
        return _stacked(self)(np.subtract(x, self.centre))[..., 0]

    def about(self, centre: ArrayLike) -> Quadratic:
        """The same function, written about another centre."""
        centre = shaped("centre", centre, len(self.centre))
        gradient = self.gradient + self.hessian @ (centre - self.centre)
        return Quadratic(centre, float(self(centre)), gradient, self.hessian)


def from_frame(model: Quadratics, frame: Frame) -> Quadratic:
    model = model.reframed(np.zeros_like(frame.centre), 1 / frame.lengths)
    return Quadratic(frame.centre, float(model.constant[0]), model.gradient[0], model.hessian[0])


def _stacked(model: Quadratic) -> Quadratics:
    return Quadratics(np.array([model.constant]), model.gradient[None], model.hessian[None])


def weighted_norm(model: Quadratic, weights: ArrayLike, radius: float) -> float:
    """The root of its weighted squared H⁰, H¹ and H² seminorms, on a ball at its centre."""
    dimension, trace = len(model.centre), np.trace(model.hessian)
    terms = NormTerms.of(triple(weights), dimension, positive_number("radius", radius))
    mean_square = (
        terms.hessian * np.sum(model.hessian**2)
        + terms.gradient * np.sum(model.gradient**2)
        + terms.trace * trace**2
        + terms.cross * model.constant * trace
        + terms.constant * model.constant**2
    )
    log_volume = dimension * math.log(math.sqrt(math.pi) * radius) - math.lgamma(dimension / 2 + 1)
    return math.exp(log_volume / 2) * math.sqrt(mean_square)


def update(
    old: Quadratic, points: ArrayLike, values: ArrayLike, weights: ArrayLike, radius: float
) -> Quadratic:
    """The interpolant nearest to `old`, in the weighted norm on a ball at `old.centre`.

    Raises `numpy.linalg.LinAlgError` if the points do not determine it.
    """
    points = shaped("points", points, None, len(old.centre))
    frame = Frame(old.centre, np.full_like(old.centre, positive_number("radius", radius)))
    system = MinimalUpdate(frame.local(points), triple(weights).for_unit_ball(radius))
    start = _stacked(old).reframed(np.zeros_like(old.centre), frame.lengths)
    return from_frame(system.apply(start, shaped("values", values, len(points))[:, None]), frame)


def truncated_newton_step(model: Quadratic, radius: float) -> Array:
    """Newton's step from the centre, cut to `radius`. A singular Hessian is pseudo-inverted."""
    step: Array = -np.linalg.pinv(model.hessian, hermitian=True) @ model.gradient
    return step / max(1.0, math.hypot(*step) / positive_number("radius", radius))


def truncated_newton_error(model: Quadratic, other: Quadratic, radius: float) -> float:
    """How far apart the two steps from `model.centre` land, in radii: from 0 to 2."""
    steps = (truncated_newton_step(each, radius) for each in (model, other.about(model.centre)))
    return math.dist(*steps) / radius
