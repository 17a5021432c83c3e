"""What is believed of the residuals' errors and of the parameters: a loss, and priors."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array

if TYPE_CHECKING:  # workers import this module, and need no SciPy
    from remu_dist.solver.problem.options import Options


class Loss(NamedTuple):
    """ρ(z) of a squared residual z, with its first two derivatives."""

    rho: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    curvature: Callable[[Array], Array]


LOSSES = {  # as `scipy.optimize.least_squares` names them
    "linear": Loss(lambda z: z, np.ones_like, np.zeros_like),
    "soft_l1": Loss(
        lambda z: 2 * z / (np.sqrt(1 + z) + 1),
        lambda z: (1 + z) ** -0.5,
        lambda z: -0.5 * (1 + z) ** -1.5,
    ),
    "huber": Loss(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda z: np.maximum(z, 1) ** -0.5,
        lambda z: np.where(z <= 1, 0, -0.5 * np.maximum(z, 1) ** -1.5),
    ),
    "cauchy": Loss(np.log1p, lambda z: 1 / (1 + z), lambda z: -((1 + z) ** -2)),
    "arctan": Loss(np.arctan, lambda z: 1 / (1 + z**2), lambda z: -2 * z / (1 + z**2) ** 2),
}


class Prior(NamedTuple):
    name: str
    mean: float
    deviation: float


class Likelihood(NamedTuple):
    names: tuple[str, ...]
    loss: str
    f_scale: float
    priors: tuple[Prior, ...]
    absolute_sigma: bool
    # The priors again, as arrays: there may be thousands, and every value needs them.
    places: NDArray[np.intp]
    means: Array
    deviations: Array

    @classmethod
    def of(cls, names: tuple[str, ...], options: Options) -> Likelihood:
        # A prior is weighed against the residuals as they stand, so they must then be in σ.
        priors, absolute = options.priors or (), options.absolute_sigma
        absolute = bool(priors) if absolute is None else absolute
        place_of = {name: at for at, name in enumerate(names)}
        places = np.array([place_of[each.name] for each in priors], np.intp)
        means, deviations = np.reshape([each[1:] for each in priors], (-1, 2)).T.copy()
        loss = options.loss or "linear", options.f_scale or 1.0
        return cls(names, *loss, priors, absolute, places, means, deviations)

    @property
    def is_robust(self) -> bool:
        return self.loss != "linear"

    @property
    def is_plain(self) -> bool:
        return not (self.is_robust or self.priors)

    def deviance_residuals(self, x: Array, residuals: Array) -> Array:
        """Their squares sum to the loss, with the priors."""
        residuals = self.deviances(residuals)
        return np.append(residuals, self._scores(x)) if self.priors else residuals

    def deviances(self, residuals: Array) -> Array:
        """Their squares sum to the loss alone."""
        if not self.is_robust:
            return residuals
        with np.errstate(all="ignore"):
            rho = LOSSES[self.loss].rho(np.square(residuals / self.f_scale))
        return np.asarray(np.copysign(self.f_scale * np.sqrt(rho), residuals))

    def scores_by_parameter(self, x: Array) -> tuple[Array, Array]:
        """The priors' residuals and their slopes. Both are zero where there is no prior."""
        scores, slopes = np.zeros((2, len(x)))
        scores[self.places], slopes[self.places] = self._scores(x), 1 / self.deviations
        return scores, slopes

    def _scores(self, x: Array) -> Array:
        return (x[self.places] - self.means) / self.deviations

    def weighting(self, residuals: Array) -> tuple[Array, Array, float]:
        """Weights for the Jacobian's rows, the residuals to match, and a factor for their variance.

        With σ unknown, a robust loss gets Huber's (1981) variance: mean ψ² over (mean ψ′)².
        """
        loss, squares = LOSSES[self.loss], np.square(residuals / self.f_scale)
        slopes = loss.slope(squares)
        if self.absolute_sigma:
            return np.sqrt(slopes), np.sqrt(slopes) * residuals, 1.0
        steepness = float(np.mean(slopes + 2 * squares * loss.curvature(squares)))
        return np.ones_like(slopes), slopes * residuals, steepness**-2 if steepness > 0 else np.inf
