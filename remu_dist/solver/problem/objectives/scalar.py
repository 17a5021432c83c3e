"""The simulation returns the value itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.records import Array
from remu_dist.solver.problem.local.local_problem import Hyperplane, LocalProblem, Model
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.tuning import FOR_A_LIMITED_VALUE, FOR_A_VALUE

if TYPE_CHECKING:
    from remu_dist.solver.problem.options import Options

ONE = np.ones(1)


class ScalarProblem(LocalProblem):
    def _normalized(self, model: Model) -> tuple[Model, float]:
        with np.errstate(over="ignore"):
            model = model.divided_by(unit := model.size() or 1.0)
        model.constant[:] = 0  # it moves no step, and would cost digits
        return model, unit

    def _decrease(self, outputs: Array, changes: Array) -> Array:
        return -changes[..., 0]

    def _expansion(self, step: Array, outputs: Array) -> tuple[Array, Array]:
        return self._model.jacobian(step)[0], self._model.curvature(step, ONE)

    def gradient(self, step: Array) -> Array:
        gradient: Array = self._unscaled(self._model.jacobian(step)[0])
        return gradient

    def _minimize(self, radius: float, plane: Hyperplane | None) -> Array:
        if isinstance(model := self._model, Quadratics):  # one Newton step is exact
            return self._solve(model.gradient[0], model.hessian[0], radius, plane)
        return super()._minimize(radius, plane)


class Scalar(Objective):
    name, local_problem, tuning = "scalar", ScalarProblem, FOR_A_VALUE
    tuning_with_limits = FOR_A_LIMITED_VALUE
    output_count, output_column = 1, "value"

    def __init__(self, names: tuple[str, ...], options: Options) -> None:
        options.refuse_those_of_least_squares()
        self.sign = -1.0 if options.maximize else 1.0

    def modelled(self, x: Array, outputs: Array) -> Array:
        return self.sign * outputs

    def total(self, modelled: Array) -> float:
        return float(modelled[0])

    def residuals_in(self, outputs: Array) -> None:
        return None

    def reported(self, recorded: float, smoothed: float) -> float:
        """The lowest recorded value is a lucky draw."""
        return smoothed
