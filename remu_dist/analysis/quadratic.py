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
    """The function constant + gradientᵀs + ½ sᵀ hessian s, where s = x − centre.

    Parameters
    ----------
    centre : array_like
        The point about which it is written.
    constant : float
        Its value there.
    gradient : array_like
        Its gradient there.
    hessian : array_like
        Only its symmetric part is kept.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> model = analysis.Quadratic([0, 0], 1.0, [-2, 0], [[2, 0], [0, 2]])
    >>> print(model([[1, 0], [1, 1]]), model.about([1, 0]).gradient)
    [0. 1.] [0. 0.]
    """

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
        """Evaluate it.

        Parameters
        ----------
        x : array_like
            One point, or one to a row.

        Returns
        -------
        ndarray
            The value at each.
        """
        return _stacked(self)(np.subtract(x, self.centre))[..., 0]

    def about(self, centre: ArrayLike) -> Quadratic:
        """Write the same function about another centre.

        Parameters
        ----------
        centre : array_like
            The new one.

        Returns
        -------
        Quadratic
            With the same values everywhere.
        """
        centre = shaped("centre", centre, len(self.centre))
        gradient = self.gradient + self.hessian @ (centre - self.centre)
        return Quadratic(centre, float(self(centre)), gradient, self.hessian)


def from_frame(model: Quadratics, frame: Frame) -> Quadratic:
    model = model.reframed(np.zeros_like(frame.centre), 1 / frame.lengths)
    return Quadratic(frame.centre, float(model.constant[0]), model.gradient[0], model.hessian[0])


def _stacked(model: Quadratic) -> Quadratics:
    return Quadratics(np.array([model.constant]), model.gradient[None], model.hessian[None])


def weighted_norm(model: Quadratic, weights: ArrayLike, radius: float) -> float:
    """The norm that a ReMU update minimizes, on a ball at the model's centre.

    Parameters
    ----------
    model : Quadratic
        Usually the difference of two models.
    weights : array_like
        The triple (C1, C2, C3), used as given.
    radius : float
        That of the ball.

    Returns
    -------
    float
        The root of the weighted sum of its squared H⁰, H¹ and H² seminorms.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> model = analysis.Quadratic([0, 0], 1.0, [-2, 0], [[2, 0], [0, 2]])
    >>> round(analysis.weighted_norm(model, (0, 0, 1), radius=1) ** 2, 3)  # π ‖H‖²
    25.133
    """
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
    """The ReMU model: the interpolant nearest to `old`, in `weighted_norm`.

    Parameters
    ----------
    old : Quadratic
        The previous model. The ball is at its centre.
    points : array_like
        The interpolation points, one to a row.
    values : array_like
        The function's value at each.
    weights : array_like
        The triple (C1, C2, C3), used as given.
    radius : float
        That of the ball.

    Returns
    -------
    Quadratic
        About the same centre.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the points do not determine it.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> zero = analysis.Quadratic([0], 0.0, [0], [[0]])
    >>> new = analysis.update(zero, [[-1], [0], [1]], [1, 0, 1], (0, 0, 1), radius=1)
    >>> print(new.hessian.round(6))
    [[2.]]
    """
    points = shaped("points", points, None, len(old.centre))
    frame = Frame(old.centre, np.full_like(old.centre, positive_number("radius", radius)))
    system = MinimalUpdate(frame.local(points), triple(weights).for_unit_ball(radius))
    start = _stacked(old).reframed(np.zeros_like(old.centre), frame.lengths)
    return from_frame(system.apply(start, shaped("values", values, len(points))[:, None]), frame)


def truncated_newton_step(model: Quadratic, radius: float) -> Array:
    """Newton's step from the model's centre, cut to a radius.

    Parameters
    ----------
    model : Quadratic
        A singular Hessian is pseudo-inverted.
    radius : float
        That of the trust region.

    Returns
    -------
    ndarray
        The displacement.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> model = analysis.Quadratic([0, 0], 1.0, [-2, 0], [[2, 0], [0, 2]])
    >>> print(analysis.truncated_newton_step(model, radius=0.5) + 0)
    [0.5 0. ]
    """
    step: Array = -np.linalg.pinv(model.hessian, hermitian=True) @ model.gradient
    return step / max(1.0, math.hypot(*step) / positive_number("radius", radius))


def truncated_newton_error(model: Quadratic, other: Quadratic, radius: float) -> float:
    """How far apart two models' truncated Newton steps land.

    Parameters
    ----------
    model, other : Quadratic
        Both steps are taken from the centre of `model`.
    radius : float
        That of the trust region.

    Returns
    -------
    float
        In radii: from 0 to 2.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> model = analysis.Quadratic([0, 0], 1.0, [-2, 0], [[2, 0], [0, 2]])
    >>> mirrored = analysis.Quadratic([0, 0], 1.0, [2, 0], [[2, 0], [0, 2]])
    >>> analysis.truncated_newton_error(model, mirrored, radius=0.5)
    2.0
    """
    steps = (truncated_newton_step(each, radius) for each in (model, other.about(model.centre)))
    return math.dist(*steps) / radius
