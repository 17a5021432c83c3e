"""From a simulation's outputs to what is minimized: robust losses, priors, and the sign."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from remu_dist.errors import mistake, unknown_name
from remu_dist.records import Array, Objective
from remu_dist.solver import checks

if TYPE_CHECKING:  # workers import this module, and need no SciPy
    from remu_dist.solver.space import Space


class Loss(NamedTuple):
    """ρ(z) of a squared residual z, with its first two derivatives."""

    rho: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    bend: Callable[[Array], Array]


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


@dataclass(frozen=True, eq=False)
class Goal:
    """The store keeps the outputs as they came, so a later call may change the goal."""

    objective: Objective
    names: tuple[str, ...]
    loss: str
    f_scale: float
    priors: tuple[Prior, ...]
    sign: float  # −1 to maximize: it turns a value that users see into one that is minimized

    @property
    def is_robust(self) -> bool:
        return self.loss != "linear"

    def modelled(self, x: Array, outputs: Array) -> Array:
        """What the models are fitted to. For least squares, their squares sum to the value."""
        if self.sign < 0:
            return -outputs
        if self.is_robust:
            with np.errstate(all="ignore"):
                rho = LOSSES[self.loss].rho(np.square(outputs / self.f_scale))
            outputs = np.copysign(self.f_scale * np.sqrt(rho), outputs)
        if self.priors:
            pulls = [(x[self.names.index(name)] - mean) / sd for name, mean, sd in self.priors]
            outputs = np.append(outputs, pulls)
        return outputs

    def value(self, x: Array, outputs: Array) -> float:
        return self.objective.of(self.modelled(x, outputs))

    def objection_to(self, outputs: Array) -> str | None:
        """A study without observations shows only with its first result which kind it is."""
        is_scalar = self.objective.given(outputs) is Objective.SCALAR
        if is_scalar and (self.is_robust or self.priors):
            return "returned one number, but a loss or a prior needs residuals"
        if not is_scalar and self.sign < 0:
            return f"returned {len(outputs)} outputs, but maximize needs one number"
        return None


def checked_priors(found: Any, space: Space) -> tuple[Prior, ...]:
    allowed = "a mean and a standard deviation by parameter name, such as {'x0': (1.0, 0.1)}"
    if not isinstance(found, Mapping):
        raise mistake("priors", found, allowed)
    priors = []
    for name, given in found.items():
        if name not in space.names:
            raise unknown_name(f"priors.{name}", space.names)
        pair = checks.numbers(f"priors.{name}", given, allowed)
        if pair.shape != (2,) or not np.isfinite(pair).all() or pair[1] <= 0:
            raise mistake(f"priors.{name}", given, "a finite mean, and a deviation above 0")
        priors.append(Prior(name, *pair.tolist()))
    return tuple(sorted(priors))
