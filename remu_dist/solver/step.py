"""Trial steps: where the models say the objective is least, within a radius and the bounds."""

import math
from typing import NamedTuple

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.quadratic import Quadratics
from remu_dist.models.symmetric import is_positive_definite
from remu_dist.records import Array, Objective
from remu_dist.solver.subproblem import minimize_in_ball, minimize_in_ball_and_box

NEWTON_STEPS = 6
HALVINGS = 0.5 ** np.arange(12)[:, None]
WALL_STIFFNESS = 1e6
ONE = np.ones(1)


class Wall(NamedTuple):
    """The plane normalᵀs = distance, with the failures on its far side."""

    normal: Array
    distance: float


class Step(NamedTuple):
    displacement: Array
    decrease: float  # as the models predict it

    @property
    def length(self) -> float:
        return math.sqrt(self.displacement @ self.displacement)


class Stepper:
    """The steps that one set of models offers, within bounds on the displacement.

    A Newton step that adds less than `tolerance` of the decrease so far is the last.
    """

    def __init__(
        self,
        objective: Objective,
        model: Quadratics | Polynomials,
        lower: Array,
        upper: Array,
        tolerance: float = 1e-4,
    ) -> None:
        self._objective, self._tolerance = objective, tolerance
        self._lower, self._upper = lower, upper
        self._room = 0.999 * np.minimum(-lower, upper).min()  # a smaller ball meets no bound
        # Work in units of the model's own size, so that tiny and huge objectives square safely.
        offset = float(np.abs(model.constant).max()) * (objective is Objective.LEAST_SQUARES)
        self._unit = max(offset, model.size()) or 1.0
        with np.errstate(over="ignore"):  # of a scalar's constant, which is not used
            self._model = model.divided_by(self._unit)
        self._solved: dict[float, Step] = {}

    def within(self, radius: float) -> Step:
        if radius not in self._solved:
            self._solved[radius] = self.at(self._minimize(radius, None))
        return self._solved[radius]

    def along(self, wall: Wall) -> Step:
        return self.at(self._minimize(1.0, wall))

    def at(self, displacement: Array) -> Step:
        model = self._model
        change = model.change(displacement)
        if self._objective is Objective.SCALAR:
            return Step(displacement, -float(change[0]) * self._unit)
        decrease = -float(change @ (2 * model.constant + change))
        return Step(displacement, decrease * self._unit * self._unit)

    def derivatives(self, step: Array) -> tuple[Array, Array]:
        """The objective's gradient and Hessian at `step`, as the models have them."""
        if self._objective is Objective.SCALAR:
            gradient, hessian = self._newton_terms(step, ONE)
            return gradient * self._unit, hessian * self._unit
        gradient, hessian = self._newton_terms(step, self._model(step))
        return 2 * gradient * self._unit * self._unit, 2 * hessian * self._unit * self._unit

    def _minimize(self, radius: float, wall: Wall | None) -> Array:
        """Newton's method on the models themselves. A scalar quadratic takes one step."""
        model, squares = self._model, self._objective is Objective.LEAST_SQUARES
        step = np.zeros(len(self._lower))
        if not squares and isinstance(model, Quadratics):
            return self._solve(model.gradient[0], model.hessian[0], radius, wall)
        outputs, decrease = model.constant if squares else np.zeros(1), 0.0
        for _ in range(NEWTON_STEPS):
            gradient, hessian = self._newton_terms(step, outputs)
            move = self._solve(gradient - hessian.dot(step), hessian, radius, wall) - step
            trials = step + HALVINGS * move
            predictions = model(trials) if squares else model.change(trials)
            # A difference of squares is taken in the form that does not cancel.
            falls = outputs - predictions
            gains = np.vecdot(falls, outputs + predictions) if squares else falls[:, 0]
            best = gains.argmax()
            if not gains[best] > 0:
                break
            step, outputs, decrease = trials[best], predictions[best], decrease + gains[best]
            if gains[best] <= self._tolerance * decrease:
                break
        return _snapped(step, self._lower, self._upper) if radius >= self._room else step

    def _newton_terms(self, step: Array, outputs: Array) -> tuple[Array, Array]:
        jacobian = self._model.jacobian(step)
        if self._objective is Objective.SCALAR:
            return jacobian[0], self._model.curvature(step, ONE)
        gauss_newton = jacobian.T.dot(jacobian)
        # Where residuals stay large their own curvature matters; use it if it keeps convexity.
        newton = gauss_newton + self._model.curvature(step, outputs)
        return outputs.dot(jacobian), newton if is_positive_definite(newton) else gauss_newton

    def _solve(self, gradient: Array, hessian: Array, radius: float, wall: Wall | None) -> Array:
        if wall is not None:  # a stiff spring holds the step on the wall
            stiffness = WALL_STIFFNESS * max(np.abs(gradient).max(), np.abs(hessian).max())
            gradient = gradient - stiffness * wall.distance * wall.normal
            hessian = hessian + stiffness * np.outer(wall.normal, wall.normal)
        if radius < self._room:
            return minimize_in_ball(gradient, hessian, radius)[0]
        return minimize_in_ball_and_box(gradient, hessian, radius, self._lower, self._upper)


def _snapped(step: Array, lower: Array, upper: Array) -> Array:
    """Undo the rounding that leaves a step a hair short of, or past, the bound it aimed at."""
    almost = 1 - 1e-12
    return np.where(step <= almost * lower, lower, np.where(step >= almost * upper, upper, step))
