"""The simulation returns residuals, and the value is the sum of their squares."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from remu_dist.errors import mistake
from remu_dist.models.symmetric import is_positive_definite
from remu_dist.records import Array
from remu_dist.solver.problem.likelihood import Likelihood
from remu_dist.solver.problem.local.local_problem import LocalProblem, Model, T
from remu_dist.solver.problem.objective import Objective

if TYPE_CHECKING:
    from remu_dist.solver.problem.options import Options

SIGNAL_REACH = 0.6  # radii: residuals keep their slope at a minimum, so no curvature is needed


class SquaresProblem(LocalProblem):
    def _normalized(self, model: Model) -> tuple[Model, float]:
        unit = max(float(np.abs(model.constant).max()), model.size()) or 1.0
        return model.divided_by(unit), unit

    def _unscaled(self, values: T) -> T:
        return values * self._unit * self._unit

    def _decrease(self, outputs: Array, changes: Array) -> Array:
        """A difference of squares, in the form that does not cancel."""
        decrease: Array = np.vecdot(changes, -2 * outputs - changes)
        return decrease

    def _expansion(self, step: Array, outputs: Array) -> tuple[Array, Array]:
        jacobian = self._model.jacobian(step)
        gauss_newton = jacobian.T.dot(jacobian)
        # Where residuals stay large their own curvature matters; use it if it keeps convexity.
        newton = gauss_newton + self._model.curvature(step, outputs)
        hessian = newton if is_positive_definite(newton) else gauss_newton
        return 2 * outputs.dot(jacobian), 2 * hessian

    def curvature_root(self) -> Array:
        return self._unit * self._model.jacobian(np.zeros_like(self._lower))

    def signal_axes(self, step: Array, deviation: float) -> Array:
        return SIGNAL_REACH * np.eye(len(step))


class LeastSquares(Objective):
    name, local_problem = "least_squares", SquaresProblem
    infimum, noise_power, is_isotropic, takes_bound_pairs = 0.0, 0.5, True, False
    likelihood: Likelihood

    def __init__(self, names: tuple[str, ...], options: Options) -> None:
        if options.maximize:
            raise mistake("maximize", True, "False for least squares")
        self.likelihood = Likelihood.of(names, options)
        label = f"{options.loss} loss" if self.likelihood.is_robust else "sum of squares"
        self.label = f"{label} with priors" if options.priors else label

    def fault_in(self, outputs: Array) -> str | None:
        overflows = math.isinf(self.total(outputs))
        return "returned residuals whose sum of squares overflows" if overflows else None

    def modelled(self, x: Array, outputs: Array) -> Array:
        return self.likelihood.deviance_residuals(x, outputs)

    @np.errstate(over="ignore")
    def total(self, modelled: Array) -> float:
        return float(np.square(modelled).sum())

    def variance(self, value: float, freedom: int) -> float | None:
        if freedom <= 0:
            return None
        return min(1.0, value / freedom) if self.likelihood.absolute_sigma else value / freedom

    def deviation(self, modelled: Array, noise: Array) -> float:
        return math.hypot(*noise * np.hypot(2 * modelled, noise))
