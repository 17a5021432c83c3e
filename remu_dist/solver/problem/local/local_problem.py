"""The objective as some models have it, to be minimized within a radius and the bounds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.models.symmetric import eigen
from remu_dist.records import Array
from remu_dist.solver.problem.local.subproblem import minimize_in_ball, minimize_in_ball_and_box

if TYPE_CHECKING:
    from remu_dist.models.kriging import Kriging
    from remu_dist.models.polynomial import Polynomials

Model: TypeAlias = "Quadratics | Polynomials | Kriging"
T = TypeVar("T", float, Array)

NEWTON_STEPS = 6  # the tolerance usually ends them after two or three
BACKTRACKING = 0.5 ** np.arange(12)[:, None]  # all are tried at once, which costs no more than one
PLANE_PENALTY = 1e6  # holds a step on its hyperplane, and leaves ten digits for the rest
CLEAR_RISE = 10.0  # deviations: a rise that large gives the curvature to a tenth
LONGEST_AXIS = 2.5  # radii: a flat direction must not send points beyond the models' reach


class Hyperplane(NamedTuple):
    """The points s with normalᵀs = distance."""

    normal: Array
    distance: float


class Step(NamedTuple):
    displacement: Array
    decrease: float  # as the models predict it

    @property
    def length(self) -> float:
        return math.sqrt(self.displacement @ self.displacement)


class Subproblem(ABC):
    """What a trust region asks of its models. `lower` and `upper` bound the displacement."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper
        self._solved: dict[float, Step] = {}

    @abstractmethod
    def at(self, displacement: Array) -> Step: ...

    @abstractmethod
    def derivatives(self, step: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def _minimize(self, radius: float, plane: Hyperplane | None) -> Array: ...

    def gradient(self, step: Array) -> Array:
        return self.derivatives(step)[0]

    def within(self, radius: float) -> Step:
        if radius not in self._solved:
            self._solved[radius] = self.at(self._minimize(radius, None))
        return self._solved[radius]

    def along(self, plane: Hyperplane) -> Step:
        return self.at(self._minimize(1.0, plane))

    def curvature_root(self) -> Array:
        """A matrix R such that the value rises by about |Rs|² at s from a minimum."""
        curvatures, axes = eigen(self.derivatives(np.zeros_like(self._lower))[1] / 2)
        root: Array = (axes * np.sqrt(np.abs(curvatures))).T
        return root

    def signal_axes(self, step: Array, deviation: float) -> Array:
        """Half-axes round `step`, as rows, at whose ends the shape stands clear of the noise."""
        curvatures, axes = eigen(self.derivatives(step)[1] / (2 * CLEAR_RISE * deviation))
        half_axes: Array = (axes / np.sqrt(np.maximum(np.abs(curvatures), LONGEST_AXIS**-2))).T
        return half_axes

    def level_axes(self, step: Array, rise: float, longest: float) -> Array:
        """Half-axes round `step`, as rows, at whose ends the value is higher by about `rise`."""
        gradient, hessian = self.derivatives(step)
        pressure = gradient * ((step <= self._lower) | (step >= self._upper))
        curvatures, axes = eigen(hessian / (2 * rise) + np.diag((pressure / rise) ** 2))
        half_axes: Array = (axes / np.sqrt(np.abs(curvatures) + longest**-2)).T
        return half_axes


class LocalProblem(Subproblem):
    """Newton's method on the models. A kind of objective gives `_decrease` and `_expansion`.

    A Newton step that adds less than `tolerance` of the decrease so far is the last.
    """

    def __init__(self, model: Model, lower: Array, upper: Array, tolerance: float = 1e-4) -> None:
        super().__init__(lower, upper)
        self._tolerance = tolerance
        self._room = 0.999 * np.minimum(-lower, upper).min()  # a smaller ball meets no bound
        self._model, self._unit = self._normalized(model)

    @abstractmethod
    def _decrease(self, outputs: Array, changes: Array) -> Array:
        """How far the value falls when the outputs change by `changes`, or by each of its rows."""

    @abstractmethod
    def _expansion(self, step: Array, outputs: Array) -> tuple[Array, Array]:
        """The value's gradient and Hessian at `step`, where the models give `outputs`."""

    def _normalized(self, model: Model) -> tuple[Model, float]:
        """The models in units in which nothing overflows, and that unit."""
        return model, 1.0

    def _unscaled(self, values: T) -> T:
        return values * self._unit

    def at(self, displacement: Array) -> Step:
        decrease = self._decrease(self._model.constant, self._model.change(displacement))
        return Step(displacement, self._unscaled(float(decrease)))

    def derivatives(self, step: Array) -> tuple[Array, Array]:
        gradient, hessian = self._expansion(step, self._model(step))
        return self._unscaled(gradient), self._unscaled(hessian)

    def _minimize(self, radius: float, plane: Hyperplane | None) -> Array:
        step, outputs, decrease = np.zeros(len(self._lower)), self._model.constant, 0.0
        for _ in range(NEWTON_STEPS):
            gradient, hessian = self._expansion(step, outputs)
            move = self._solve(gradient - hessian.dot(step), hessian, radius, plane) - step
            predictions = self._model(trials := step + BACKTRACKING * move)
            gains = self._decrease(outputs, predictions - outputs)
            if not gains[best := gains.argmax()] > 0:
                break
            step, outputs, decrease = trials[best], predictions[best], decrease + gains[best]
            if gains[best] <= self._tolerance * decrease:
                break
        return _snapped(step, self._lower, self._upper) if radius >= self._room else step

    def _solve(
        self, gradient: Array, hessian: Array, radius: float, plane: Hyperplane | None
    ) -> Array:
        if plane is not None:
            penalty = PLANE_PENALTY * max(np.abs(gradient).max(), np.abs(hessian).max())
            gradient = gradient - penalty * plane.distance * plane.normal
            hessian = hessian + penalty * np.outer(plane.normal, plane.normal)
        if radius < self._room:
            return minimize_in_ball(gradient, hessian, radius)[0]
        return minimize_in_ball_and_box(gradient, hessian, radius, self._lower, self._upper)


class QuadraticProblem(Subproblem):
    """gᵀs + ½ sᵀHs, with no bounds."""

    def __init__(self, gradient: Array, hessian: Array) -> None:
        super().__init__(np.full_like(gradient, -np.inf), np.full_like(gradient, np.inf))
        self._gradient, self._hessian = gradient, hessian

    def at(self, displacement: Array) -> Step:
        slope = self._gradient + self._hessian @ displacement / 2
        return Step(displacement, -float(slope @ displacement))

    def derivatives(self, step: Array) -> tuple[Array, Array]:
        return self._gradient + self._hessian @ step, self._hessian

    def _minimize(self, radius: float, plane: Hyperplane | None) -> Array:
        return minimize_in_ball(self._gradient, self._hessian, radius)[0]


def _snapped(step: Array, lower: Array, upper: Array) -> Array:
    """Undo the rounding that leaves a step a hair short of, or past, the bound it aimed at."""
    almost = 1 - 1e-12
    return np.where(step <= almost * lower, lower, np.where(step >= almost * upper, upper, step))
