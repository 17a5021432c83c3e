"""What one fit of the models offers: steps worth taking, and gaps worth filling."""

from functools import cached_property

import numpy as np

from remu_dist.models.symmetric import eigen
from remu_dist.records import Array, Basis, Objective
from remu_dist.solver.archive import Archive
from remu_dist.solver.default import geometry, obstacles
from remu_dist.solver.default.fitter import Fit
from remu_dist.solver.default.neighbourhood import NEAR
from remu_dist.solver.default.obstacles import count_alike, is_obstructed
from remu_dist.solver.frame import lengths_of
from remu_dist.solver.step import Step, Stepper, Wall

SHORT_STEP = 1e-2
SETTLED = 0.05  # the models are not accurate enough to repay a finer search
CLEAR_RISE = 10.0  # deviations of the noise
CLEAR_STEP = 2.0  # deviations: a step that promises less needs points that stand clear
WIDEST = 2.5  # radii
RESIDUAL_REACH = 0.6  # radii
MANY_FAILURES = 10


class Outlook:
    """Displacements are in radii. Nothing here changes the region."""

    def __init__(
        self,
        archive: Archive,
        fit: Fit,
        basis: Basis,
        sizes: Array,
        tolerance: float,
        least_decrease: float,
    ) -> None:
        self._archive = archive
        self.sizes, self.tolerance, self._least_decrease = sizes, tolerance, least_decrease
        self.least_step = tolerance * sizes / fit.around.frame.lengths
        self.around, self.update, self.basis = fit.around, fit.update, basis
        self._stepper = Stepper(
            archive.objective, fit.model, fit.around.lower, fit.around.upper, SETTLED
        )
        self._steps: dict[float, Step | None] = {}
        self.free_step = self._stepper.within(1.0)

    @property
    def has_work(self) -> bool:
        return self.step(1.0) is not None or not self.geometry_is_sound or self.is_blurred

    @property
    def is_blurred(self) -> bool:
        """Whether all that the model promises is less than the noise."""
        return self.basis.noise > max(self.free_step.decrease, self._least_decrease)

    @property
    def needs_signal(self) -> bool:
        return max(self.free_step.decrease, 0) < CLEAR_STEP * self.basis.noise

    @cached_property
    def noise_ellipsoid(self) -> Array:
        """Half-axes, as rows, at whose ends the objective stands clear of the noise."""
        if self._archive.objective is Objective.LEAST_SQUARES:  # residuals keep their slope
            return RESIDUAL_REACH * np.eye(self.around.space.dimension)
        _, hessian = self._stepper.derivatives(self.free_step.displacement)
        curvatures, axes = eigen(hessian / (2 * CLEAR_RISE * self.basis.noise))
        half_axes: Array = (axes / np.sqrt(np.maximum(np.abs(curvatures), WIDEST**-2))).T
        return half_axes

    @cached_property
    def geometry_is_sound(self) -> bool:
        """Valid, or as good as failures and floating point will let it be at this radius."""
        return self.around.valid or self._first_spanning_point is None

    @cached_property
    def _first_spanning_point(self) -> Array | None:
        return self._new_spanning_point(self.around.near[:0])

    @property
    def sees_no_descent(self) -> bool:
        return self._is_negligible(self.free_step)

    @property
    def rise(self) -> float:
        """How far above the centre's value the objective has been seen nearby."""
        near = self.around.values[lengths_of(self.around.points) <= NEAR]
        return float(near.max()) - self.basis.centre_value

    @property
    def faces_failures(self) -> bool:
        """Whether the model would go much further, and the simulation has been failing that way."""
        ahead = np.count_nonzero(self.around.failures @ self.free_step.displacement > 0)
        # Far more failures than successes vouch for a wall, even if rounding has bent the model.
        far = 2 if ahead > max(MANY_FAILURES, len(self.around.near)) else 100
        return bool(ahead >= 2) and self._stepper.within(far).length > 0.9 * far

    @cached_property
    def wall(self) -> Wall | None:
        """The edge of the failing ground, if that ground is in the free step's way."""
        if self.sees_no_descent or not is_obstructed(self.free_step.displacement, self.around):
            return None
        return obstacles.find_wall(self.around)

    def step(self, radius: float) -> Step | None:
        """The step to try within `radius`, or None if none is worth an evaluation."""
        if radius not in self._steps:
            self._steps[radius] = self._worthwhile_step(radius)
        return self._steps[radius]

    def decrease_at(self, displacement: Array) -> float:
        return self._stepper.at(displacement).decrease

    def _worthwhile_step(self, radius: float) -> Step | None:
        step = self._stepper.within(radius)
        if is_obstructed(step.displacement, self.around):
            if radius != 1 or self.wall is None:
                return None
            step = self._stepper.along(self.wall)
            if is_obstructed(step.displacement, self.around):
                return None
        if count_alike(step.displacement, self.around.failures, share=0.05):
            step = self._stepper.at(0.9 * step.displacement)
        if self._is_negligible(step) or self._is_short(step) or not self.is_new(step.displacement):
            return None
        return step

    def basis_of(self, step: Step, radius: float) -> Basis:
        return self.basis._replace(
            radius=self.basis.radius * radius,
            predicted_decrease=step.decrease,
            step_length=self.basis.radius * step.length,
            valid_geometry=self.geometry_is_sound,
        )

    def spanning_point(self, running: Array) -> Array | None:
        if self.around.valid:
            return None
        return self._new_spanning_point(running) if len(running) else self._first_spanning_point

    def _new_spanning_point(self, running: Array) -> Array | None:
        point = geometry.spanning_point(self.around, running, self.free_step.displacement)
        return point if point is not None and self.is_new(point) else None

    def is_new(self, displacement: Array) -> bool:
        return self._archive.find(self.around.to_user(displacement)) is None

    def _is_negligible(self, step: Step) -> bool:
        moves = np.count_nonzero(abs(step.displacement) > self.least_step)
        return not (moves and step.decrease > self._least_decrease)

    def _is_short(self, step: Step) -> bool:
        """Near a zero-residual fit the steps are short, and each is worth many digits."""
        squares = self._archive.objective is Objective.LEAST_SQUARES
        return step.length < SHORT_STEP and not (
            squares and step.decrease > self.basis.centre_value / 2
        )
