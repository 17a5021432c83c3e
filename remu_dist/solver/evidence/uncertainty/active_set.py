"""The constraints and limits that hold an answer where it is."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.problem.problem import Problem

# Of the parameters' sizes, and of their probes: a step lands at least that close to a constraint.
ON_A_LIMIT, ON_ITS_PROBES = 3e-7, 1e-4


class ActiveSet(NamedTuple):
    names: list[str]
    normals: Array  # in the solver's coordinates, of those that are known exactly
    outputs: NDArray[np.bool_]  # which further outputs are at a limit

    @classmethod
    def of(
        cls, problem: Problem, answer: Evaluation, stencil: Stencil | None, sizes: Array
    ) -> ActiveSet:
        """Noise leaves an answer short of them, so those that its probes' step meets count too."""
        space, further, x = problem.space, problem.further, answer.proposal.x
        if not problem.is_constrained:
            return cls([], np.empty((0, space.dimension)), further.limited)
        own = further.of(outputs_of(answer))
        slack = np.minimum(own - further.lower, further.upper - own)
        tolerances = np.array(answer.proposal.context.tolerances or 0.0)
        outputs, points = slack <= tolerances, [x]
        if stencil:
            findings = findings_at(answer, stencil, problem.objective)
            ahead = space.to_user(space.to_point(x) + findings.step @ stencil.directions)
            if findings.limits and stencil.covers(ahead):
                limits, points = findings.limits.limits, [x, ahead]
                least = np.minimum(limits.slack(findings.step), limits.slack(0 * findings.step))
                normals = findings.limits.slopes @ stencil.inverse.T
                margin = _margins(normals, sizes, stencil)
                outputs[further.limited] = least.reshape(2, -1).min(axis=0) <= margin
        normals, is_active = _linear(problem, points, stencil, sizes)
        names = [*compress(space.constraints.names, is_active), *compress(further.names, outputs)]
        return cls(names, normals[is_active], outputs)


def _linear(
    problem: Problem, points: list[Array], stencil: Stencil | None, sizes: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """The user's constraints, and then the bounds of the parameters that follow others."""
    space, (_, matrix, lower, upper) = problem.space, problem.space.constraints
    matrix = np.vstack([matrix, np.eye(len(space.free))[~space.free]])
    lower, upper = (
        np.append(lower, space.lower[~space.free]),
        np.append(upper, space.upper[~space.free]),
    )
    matrix_there = matrix * np.where(space.log, points[0], 1.0)
    normals = matrix_there @ space.slopes
    normals[np.abs(normals) < 1e-9 * np.abs(matrix_there) @ np.abs(space.slopes)] = 0
    margin = _margins(normals, sizes, stencil)
    values = np.array(points) @ matrix.T
    rounding = 1e-12 * np.abs(matrix) @ np.abs(points[0])
    return normals, np.minimum(values - lower, upper - values).min(axis=0) <= margin + rounding


def _margins(normals: Array, sizes: Array, stencil: Stencil | None) -> Array:
    reach = ON_A_LIMIT * sizes
    margins: Array = np.abs(normals) @ (
        np.minimum(reach, ON_ITS_PROBES * stencil.extent) if stencil else reach
    )
    return margins
