"""Which results count as failures, and how many in a row end a run."""

import numpy as np

from remu_dist.records import Array, Evaluation, Objective, Status, Stop
from remu_dist.solver.problem import Problem


def fault_in(outputs: Array, problem: Problem, expected: int) -> str | None:
    """Why the models cannot use them. `expected` is their count; 0 until one has succeeded."""
    count = len(outputs)
    if problem.objective is Objective.SCALAR and count != 1:
        return f"returned {count} outputs, expected 1; use least squares for residuals"
    if expected and count != expected:
        return f"returned {count} outputs, but earlier evaluations returned {expected}"
    if not count:
        return "returned no outputs"
    if not np.isfinite(outputs).all():
        position = int(np.isfinite(outputs).argmin())
        return f"returned {outputs[position]}" + (f" as output {position}" if count > 1 else "")
    if np.isinf(problem.objective.of(outputs)):
        return "returned residuals whose sum of squares overflows"
    return problem.goal.objection_to(outputs)


def longest_streak(dimension: int, patient: bool) -> int:
    """Failures in a row after which the simulation, not the point, is taken to be at fault."""
    return 2 * dimension + (60 if patient else 13) if dimension else 1


def stop_after(streak: list[Evaluation], any_success: bool) -> Stop:
    first = min(streak, key=lambda failure: failure.proposal.id)
    message = f"{'The last' if any_success else 'All'} {len(streak)} evaluations failed."
    return Stop(Status.FAILED, f"{message} The first of them: {first.outcome.error}")
