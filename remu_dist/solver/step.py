"""Trial steps: where the models say the objective is least, within a radius and the bounds."""

from typing import NamedTuple

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.records import Array, Objective
from remu_dist.solver.subproblem import minimize_in_ball_and_box

GAUSS_NEWTON_STEPS = 6
WALL_STIFFNESS = 1e6


class Wall(NamedTuple):
    """The plane normalᵀs = distance, with the failures on its far side."""

    normal: Array
    distance: float


class Step(NamedTuple):
    displacement: Array
    decrease: float  # as the models predict it

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.displacement))


class Stepper:
    """The steps that one set of models offers, within bounds on the displacement."""

    def __init__(self, objective: Objective, model: Quadratics, lower: Array, upper: Array) -> None:
        self._objective = objective
        self._lower, self._upper = lower, upper
        # Work in units of the model's own size, so that tiny and huge objectives square safely.
        constant = model.constant * (objective is Objective.LEAST_SQUARES)
        parts = (constant, model.gradient, model.hessian)
        self._unit = float(max(np.abs(part).max() for part in parts)) or 1.0
        self._model = Quadratics(*(part / self._unit for part in parts))
        self._solved: dict[float, Step] = {}

    def within(self, radius: float) -> Step:
        if radius not in self._solved:
            self._solved[radius] = self.at(self._minimize(radius, None))
        return self._solved[radius]

    def along(self, wall: Wall) -> Step:
        return self.at(self._minimize(1.0, wall))

    def at(self, displacement: Array) -> Step:
        model = self._model
        change = (model.gradient + model.hessian @ displacement / 2) @ displacement
        if self._objective is Objective.SCALAR:
            return Step(displacement, -float(change[0]) * self._unit)
        decrease = -float(change @ (2 * model.constant + change))
        return Step(displacement, decrease * self._unit * self._unit)

    def slope(self) -> Array:
        """The objective's gradient at the centre, as the models have it."""
        model = self._model
        if self._objective is Objective.SCALAR:
            return np.array(model.gradient[0] * self._unit)
        return np.array(2 * model.constant @ model.gradient * self._unit * self._unit)

    def _minimize(self, radius: float, wall: Wall | None) -> Array:
        if self._objective is Objective.SCALAR:
            return self._solve(self._model.gradient[0], self._model.hessian[0], radius, wall)
        return self._minimize_squares(radius, wall)

    def _minimize_squares(self, radius: float, wall: Wall | None) -> Array:
        """Minimize the sum of the squared quadratics itself, by Gauss–Newton steps on them."""
        model = self._model
        step, residuals = np.zeros(model.gradient.shape[1]), model.constant
        for _ in range(GAUSS_NEWTON_STEPS):
            jacobian = model.jacobian(step)
            hessian = jacobian.T @ jacobian
            # Where residuals stay large their own curvature matters; use it if it keeps convexity.
            newton = hessian + np.tensordot(residuals, model.hessian, 1)
            if np.linalg.eigvalsh(newton)[0] > 0:
                hessian = newton
            move = (
                self._solve(jacobian.T @ residuals - hessian @ step, hessian, radius, wall) - step
            )
            trials = step + np.outer(0.5 ** np.arange(12), move)
            predictions = model(trials)
            # The difference of squares, in the form that does not cancel.
            gains = ((residuals - predictions) * (residuals + predictions)).sum(axis=1)
            best = gains.argmax()
            if gains[best] <= 0:
                break
            step, residuals = trials[best], predictions[best]
            if gains[best] <= 1e-4 * (model.constant - residuals) @ (model.constant + residuals):
                break
        return _snapped(step, self._lower, self._upper)

    def _solve(self, gradient: Array, hessian: Array, radius: float, wall: Wall | None) -> Array:
        if wall is not None:  # a stiff spring holds the step on the wall
            stiffness = WALL_STIFFNESS * max(np.abs(gradient).max(), np.abs(hessian).max())
            gradient = gradient - stiffness * wall.distance * wall.normal
            hessian = hessian + stiffness * np.outer(wall.normal, wall.normal)
        return minimize_in_ball_and_box(gradient, hessian, radius, self._lower, self._upper)


def _snapped(step: Array, lower: Array, upper: Array) -> Array:
    """Undo the rounding that leaves a step a hair short of, or past, the bound it aimed at."""
    almost = 1 - 1e-12
    return np.where(step <= almost * lower, lower, np.where(step >= almost * upper, upper, step))
