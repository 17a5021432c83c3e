"""How an iteration's centre stands to the limits, as its models have it."""

from typing import NamedTuple

import numpy as np

from remu_dist.records import Array, Context
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.incumbent import SIGNIFICANT
from remu_dist.solver.evidence.surrogate.builder import Fit
from remu_dist.solver.problem.local.constrained import ConstrainedProblem
from remu_dist.solver.problem.local.local_problem import Step
from remu_dist.solver.problem.merit import FEASIBLE, RESTORED, Merit

LARGEST_SPAN = 100.0  # times an output's size or first changes: what its parameters' sizes can do


class Feasibility(NamedTuple):
    merit: Merit
    problem: ConstrainedProblem
    fit: Fit
    slopes: Array  # of each limited output, in its own units and the solver's coordinates
    tolerances: Array  # for exact output
    is_rough: bool  # so that steps cannot be expected to meet a limit closely

    @classmethod
    def of(cls, merit: Merit, problem: ConstrainedProblem, fit: Fit, sizes: Array) -> "Feasibility":
        slopes = problem.limits.model.jacobian(0 * sizes) / fit.sample.frame.lengths
        slopes /= merit.units[:, None]
        # Across a jump, the models' slopes grow without end as the region shrinks.
        most = LARGEST_SPAN * np.maximum(
            merit.sizes, np.abs(problem.limits.model.constant) / merit.units
        )
        changes = np.minimum(lengths_of(slopes * sizes), most)
        is_collapsed = (fit.sample.frame.lengths < FEASIBLE * RESTORED * sizes).all()
        return cls(
            merit, problem, fit, slopes, FEASIBLE * changes, bool(fit.noise.spread or is_collapsed)
        )

    def noted_in(self, context: Context) -> Context:
        merit, count = self.merit, len(self.fit.model.constant)
        tolerances = (
            self.tolerances + SIGNIFICANT * self.fit.noise.spread / count**0.5 / merit.units
        )
        return context._replace(
            weights=merit.for_each_output(merit.weights),
            tolerances=merit.for_each_output(tolerances),
        )

    @property
    def multipliers(self) -> Array:
        """Their sizes at the step, in the objective's units for one of the output's."""
        multipliers: Array = np.abs(self.problem.multipliers_within(1.0)) * self.merit.units
        return multipliers

    @property
    def active_slopes(self) -> Array:
        """Of the limits that hold the step."""
        limits = self.problem.limits
        is_active = (self.multipliers > 0) | (limits.lower == limits.upper)
        slopes: Array = self.slopes[is_active]
        return slopes

    def is_restored_by(self, step: Step) -> bool:
        """Whether the centre passes a limit, and that step would mostly mend it."""
        excess, penalty = self.merit.excess(self.fit.model.constant), self.problem.limits.penalty
        if self.is_rough or (np.abs(excess) <= RESTORED * self.tolerances).all():
            return False
        return step.decrease > 0 and penalty(step.displacement) < penalty(0 * step.displacement) / 2
