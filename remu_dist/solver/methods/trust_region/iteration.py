"""One iteration's models, and what they offer: trial steps and model-improvement points."""

from functools import cached_property

import numpy as np

from remu_dist.records import Array, Context
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.surrogate.builder import Fit
from remu_dist.solver.methods.trust_region import geometry, hidden_constraints
from remu_dist.solver.methods.trust_region.feasibility import Feasibility
from remu_dist.solver.methods.trust_region.hidden_constraints import count_alike, is_obstructed
from remu_dist.solver.methods.trust_region.state import RegionState
from remu_dist.solver.problem.local.constrained import ConstrainedProblem
from remu_dist.solver.problem.local.local_problem import Hyperplane, Step
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import negligible_decrease, sizes_at

INTERIOR = 0.9  # radii: a shorter step reaches the model's own minimum
SHORT_STEP = 1e-2  # radii: a smaller region would give a better step for the same evaluation
STEP_ACCURACY = 0.05  # the models are not accurate enough to repay a finer search
CLEAR_DECREASE = 2.0  # deviations: a step that promises less needs points that stand clear
SAME_STEP = 0.05  # of its length: a step that close to another would give the same result


class Iteration:
    """Displacements are in radii. It changes nothing, and works each answer out only once."""

    def __init__(self, problem: Problem, archive: Archive, state: RegionState, fit: Fit) -> None:
        self._archive, self.tuning = archive, archive.objective.tuning
        self.fit, self.sample, self.tolerance = fit, fit.sample, problem.tolerance
        centre = archive.evaluations[fit.sample.indices[0]].proposal.id
        self.sizes = sizes_at(archive.space, state.scale, fit.sample.frame.centre)
        self.local_problem = archive.objective.on_models(
            fit.model, fit.sample.polytope, STEP_ACCURACY
        )
        self.context = Context(
            state.radius,
            state.value,
            centre_id=None if state.is_on_detour else centre,
            noise=fit.noise.deviation,
            model=fit.label,
        )
        self.feasibility: Feasibility | None = None
        if (merit := archive.merit) and isinstance(self.local_problem, ConstrainedProblem):
            self.feasibility = Feasibility.of(merit, self.local_problem, fit, self.sizes)
            self.context = self.feasibility.noted_in(self.context)
        self.least_step = self.tolerance * self.sizes / fit.sample.frame.lengths
        self._least_decrease = negligible_decrease(archive.first_value, state.value)
        # Such a step is short however good the models are, and the way on is along the kink.
        self._returns_to_a_kink = archive.objective.may_have_kinks and not state.poor_steps
        self._steps: dict[float, Step | None] = {}
        self.free_step = self.local_problem.within(1.0)  # as if nothing had failed

    @property
    def is_restoring(self) -> bool:
        """Whether the centre passes a limit, and the step would mostly mend that."""
        return self._restores(self.free_step)

    @property
    def has_work(self) -> bool:
        return self.step(1.0) is not None or not self._is_poised or self.is_noise_limited

    @property
    def is_critical(self) -> bool:
        """Whether the models see no descent."""
        return self._is_negligible(self.free_step)

    @property
    def is_noise_limited(self) -> bool:
        """Whether all that the models promise is less than the noise."""
        return self.context.noise > max(self.free_step.decrease, self._least_decrease)

    @property
    def needs_signal(self) -> bool:
        return max(self.free_step.decrease, 0) < CLEAR_DECREASE * self.context.noise

    @cached_property
    def curvature_root(self) -> Array:
        """The value rises by |root · offset|² from a minimum, in the solver's coordinates."""
        root: Array = self.local_problem.curvature_root() / self.sample.frame.lengths
        return root

    @cached_property
    def signal_axes(self) -> Array:
        return self.local_problem.signal_axes(self.free_step.displacement, self.context.noise)

    @cached_property
    def boundary(self) -> Hyperplane | None:
        """Of a hidden constraint that is in the free step's way."""
        if self.is_critical or not is_obstructed(self.free_step.displacement, self.sample):
            return None
        return hidden_constraints.separating_plane(self.sample)

    def step(self, radius: float) -> Step | None:
        """The step to try within `radius`, or None if none is worth an evaluation."""
        if radius not in self._steps:
            self._steps[radius] = self._trial_step(radius)
        return self._steps[radius]

    def context_of(self, step: Step, radius: float) -> Context:
        return self.context._replace(
            radius=self.context.radius * radius,
            predicted_decrease=step.decrease,
            step_length=self.context.radius * step.length,
            is_poised=self._is_poised,
        )

    def poising_point(self, running: Array) -> Array | None:
        if self.sample.is_poised:
            return None
        return self._new_poising_point(running) if len(running) else self._first_poising_point

    def _trial_step(self, radius: float) -> Step | None:
        step = self.local_problem.within(radius)
        if is_obstructed(step.displacement, self.sample):
            if radius != 1 or self.boundary is None:
                return None
            step = self.local_problem.along(self.boundary)
            if is_obstructed(step.displacement, self.sample):
                return None
        if count_alike(step.displacement, self.sample.failures, SAME_STEP):
            step = self.local_problem.at((1 - 2 * SAME_STEP) * step.displacement)
        is_futile = (self._is_negligible(step) or self._is_short(step)) and not self._restores(step)
        return None if is_futile or not self._is_new(step.displacement) else step

    @property
    def _is_poised(self) -> bool:
        """Or as well poised as failures and floating point will let it be at this radius."""
        return self.sample.is_poised or self._first_poising_point is None

    @cached_property
    def _first_poising_point(self) -> Array | None:
        return self._new_poising_point(self.sample.near[:0])

    def _new_poising_point(self, running: Array) -> Array | None:
        downhill = self.free_step.displacement
        point = geometry.poising_point(self.sample, running, downhill, self.tuning)
        return point if point is not None and self._is_new(point) else None

    def _restores(self, step: Step) -> bool:
        return self.feasibility is not None and self.feasibility.is_restored_by(step)

    def _is_new(self, displacement: Array) -> bool:
        return self._archive.find(self.sample.to_user(displacement)) is None

    def _is_negligible(self, step: Step) -> bool:
        moves = np.count_nonzero(abs(step.displacement) > self.least_step)
        return not (moves and step.decrease > self._least_decrease)

    def _is_short(self, step: Step) -> bool:
        """Near a zero-residual fit the steps are short, and each is worth many digits."""
        if self._returns_to_a_kink:
            return False
        gap = self.context.centre_value - self._archive.objective.infimum
        return step.length < SHORT_STEP and not step.decrease > gap / 2
