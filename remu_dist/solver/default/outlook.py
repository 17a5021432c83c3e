"""What one fit of the models offers: steps worth taking, and gaps worth filling."""

from functools import cached_property

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.records import Array, Basis, Objective
from remu_dist.solver.archive import Archive
from remu_dist.solver.default import geometry, obstacles
from remu_dist.solver.default.neighbourhood import NEAR, Neighbourhood
from remu_dist.solver.default.obstacles import count_alike, is_obstructed
from remu_dist.solver.step import Step, Stepper, Wall

SHORT_STEP = 1e-2


class Outlook:
    """Displacements are in radii. Nothing here changes the region."""

    def __init__(
        self,
        archive: Archive,
        around: Neighbourhood,
        model: Quadratics,
        basis: Basis,
        least_step: Array,
        least_decrease: float,
    ) -> None:
        self._archive = archive
        self._least_step, self._least_decrease = least_step, least_decrease
        self._stepper = Stepper(archive.objective, model, around.lower, around.upper)
        self.around = around
        self.basis = basis
        self.free_step = self._stepper.within(1.0)

    @property
    def has_work(self) -> bool:
        return self.step(1.0) is not None or not self.geometry_is_sound

    @cached_property
    def geometry_is_sound(self) -> bool:
        """Valid, or as good as failures and floating point will let it be at this radius."""
        return self.around.valid or self.spanning_point(self.around.near[:0]) is None

    @property
    def sees_no_descent(self) -> bool:
        return self._is_negligible(self.free_step)

    @property
    def rise(self) -> float:
        """How far above the centre's value the objective has been seen nearby."""
        near = self.around.outputs[np.linalg.norm(self.around.points, axis=1) <= NEAR]
        return max(map(self._archive.objective.of, near)) - self.basis.centre_value

    @property
    def faces_failures(self) -> bool:
        """Whether the model would go much further, and the simulation has been failing that way."""
        ahead = self.around.failures @ self.free_step.displacement > 0
        return bool(ahead.sum() >= 2) and self._stepper.within(100).length > 90

    @cached_property
    def wall(self) -> Wall | None:
        """The edge of the failing ground, if that ground is in the free step's way."""
        if self.sees_no_descent or not is_obstructed(self.free_step.displacement, self.around):
            return None
        return obstacles.find_wall(self.around)

    def step(self, radius: float) -> Step | None:
        """The step to try within `radius`, or None if none is worth an evaluation."""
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
        if not geometry.lacks_span(self.around, running):
            return None
        point = geometry.spanning_point(self.around, running, self.free_step.displacement)
        return point if point is not None and self.is_new(point) else None

    def is_new(self, displacement: Array) -> bool:
        return self._archive.find(self.around.to_user(displacement)) is None

    def _is_negligible(self, step: Step) -> bool:
        return not step.decrease > self._least_decrease or bool(
            (np.abs(step.displacement) <= self._least_step).all()
        )

    def _is_short(self, step: Step) -> bool:
        """Near a zero-residual fit the steps are short, and each is worth many digits."""
        squares = self._archive.objective is Objective.LEAST_SQUARES
        return step.length < SHORT_STEP and not (
            squares and step.decrease > self.basis.centre_value / 2
        )
