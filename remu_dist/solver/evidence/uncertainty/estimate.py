"""The point estimate whose errors are wanted, and which of its parameters are free to have any."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.uncertainty.active_set import ActiveSet
from remu_dist.solver.problem.likelihood import Likelihood
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.scaling import sizes_at

# Of a parameter's size, and of its probes: rounded output leaves it a hair short of its bound.
BOUND_MARGIN, PROBED_MARGIN = 1e-5, 0.01


@dataclass(frozen=True, eq=False)
class Estimate:
    problem: Problem
    evaluation: Evaluation
    stencil: Stencil | None  # one that covers it

    @property
    def residuals(self) -> Array:
        return self.problem.further.before(outputs_of(self.evaluation))

    @property
    def likelihood(self) -> Likelihood:
        likelihood = self.problem.objective.given(self.evaluation.outcome.outputs).likelihood
        assert likelihood is not None, "only least squares has errors"
        return likelihood

    @cached_property
    def active(self) -> ActiveSet:
        return ActiveSet.of(self.problem, self.evaluation, self.stencil, self.sizes)

    @cached_property
    def point(self) -> Array:
        return self.problem.space.to_point(self.evaluation.proposal.x)

    @cached_property
    def sizes(self) -> Array:
        """A guess: the scale that the search learnt is not among the rows."""
        scale = np.maximum(self.problem.first_scale, np.abs(self.point))
        return sizes_at(self.problem.space, np.minimum(scale, self.problem.space.width), self.point)

    @cached_property
    def inner(self) -> NDArray[np.bool_]:
        """The coordinates that are not on a bound."""
        (lower, upper), margin = self.problem.space.box, BOUND_MARGIN * self.sizes
        if self.stencil:
            extent = self.stencil.extent
            margin = np.where(extent, np.minimum(margin, PROBED_MARGIN * extent), np.inf)
        return np.minimum(self.point - lower, upper - self.point) > margin
