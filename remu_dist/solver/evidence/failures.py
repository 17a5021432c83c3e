"""Which results count as failures, and how many in a row end a run."""

import numpy as np

from remu_dist.records import Array, Evaluation, Status, Stop
from remu_dist.solver.problem.limits import MOST_MODELLED
from remu_dist.solver.problem.objective import Objective


def fault_in(outputs: Array, objective: Objective, expected: int) -> str | None:
    """Why the models cannot use them. `expected` is their count; 0 until that is settled."""
    further = objective.further
    count, expected = len(outputs) - len(further.names), expected and expected - len(further.names)
    if (fixed := objective.output_count) and count != fixed:
        return f"returned {count} outputs, expected {fixed}; use least squares for residuals"
    if expected and count != expected:
        return f"returned {count} outputs, but earlier evaluations returned {expected}"
    if count <= 0:
        return "returned no outputs"
    if not np.isfinite(outputs).all():
        position = int(np.isfinite(outputs).argmin())
        if position >= count:
            return f"returned {outputs[position]} as {further.names[position - count]}"
        return f"returned {outputs[position]}" + (f" as output {position}" if count > 1 else "")
    return objective.fault_in(outputs)


def longest_streak(dimension: int, patient: bool) -> int:
    """Failures in a row after which the simulation, not the point, is taken to be at fault.

    That is a whole initial design, and as many more as it takes to leave a bad start behind. A
    `patient` search is under way, and may spend several times that on mapping a hidden constraint.
    """
    return 2 * min(dimension, MOST_MODELLED) + (60 if patient else 13) if dimension else 1


def were_common(values: Array, streak: int) -> bool:
    """Whether most results failed before that streak too, as at a hidden constraint."""
    before = values[-3 * streak : -streak] if streak else values[:0]
    return bool(2 * np.isnan(before).sum() > len(before))


def stop_after(streak: list[Evaluation], any_success: bool) -> Stop:
    first = min(streak, key=lambda failure: failure.proposal.id)
    message = f"{'The last' if any_success else 'All'} {len(streak)} evaluations failed."
    return Stop(Status.FAILED, f"{message} The first of them: {first.outcome.error}")
