"""SciPy's solvers that take constraints. One simulation gives the value and further outputs.

Their tolerances are set so low that the budget ends a run. A campaign's options go over these.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from remu_dist import checks
from remu_dist.bench.problems.linear import by_kind
from remu_dist.bench.solvers.differences import difference_steps
from remu_dist.bench.solvers.peers import TOLERANCE, finite
from remu_dist.bench.task import Task
from remu_dist.records import Array


class _Simulation:
    """SciPy asks for the objective and the constraints apart. A point is paid for only once."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._known: dict[bytes, Array] = {}
        self._running: dict[int, bytes] = {}

    def outputs(self, *points: Array, likely: Iterable[Array] = ()) -> Array:
        """A row for each point: the value, then the further outputs.

        Workers that would be idle meanwhile start on the `likely` points.
        """
        queue = {x.tobytes(): x for x in (*points, *likely)}
        while any(x.tobytes() not in self._known for x in points):
            for key, x in queue.items():
                is_new = key not in self._known and key not in self._running.values()
                if is_new and len(self._running) < self._task.workers:
                    self._running[self._task.start(x)] = key
            sample = self._task.wait()
            outputs = finite(np.append(sample.value, sample.further))
            self._known[self._running.pop(sample.ticket)] = outputs
        return np.array([self._known[x.tobytes()] for x in points])


def _constraints(task: Task, further: Any, jacobian: Any = "2-point") -> list[Any]:
    limited = [NonlinearConstraint(further, *task.limits, jac=jacobian)] if task.limits else []
    return by_kind(task.constraints) + limited


def _without_derivatives(task: Task, method: str, options: dict[str, Any]) -> None:
    simulation = _Simulation(task)
    minimize(
        # Without limits there is nothing to share, and a point asked for again gets new noise.
        lambda x: simulation.outputs(x)[0, 0] if task.limits else finite(task.value(x)),
        task.x0,
        method=method,
        bounds=task.bounds,
        constraints=_constraints(task, lambda x: simulation.outputs(x)[0, 1:]),
        options={"maxiter": task.max_evals} | options,
    )


def cobyqa(task: Task, **options: Any) -> None:
    radii = {"initial_tr_radius": task.radius, "final_tr_radius": TOLERANCE}
    _without_derivatives(task, "COBYQA", radii | {"maxfev": task.max_evals} | options)


def cobyla(task: Task, **options: Any) -> None:
    _without_derivatives(task, "COBYLA", {"rhobeg": task.radius, "tol": TOLERANCE} | options)


def slsqp(
    task: Task,
    step: float | None = None,
    first_step: float | None = None,
    **options: Any,
) -> None:
    """On forward differences, which run side by side and start together with each trial point.

    SLSQP's first Hessian is the identity, so the objective's units set the length of its first
    step. `first_step` scales the objective so that this is the length.
    """
    simulation = _Simulation(task)

    def jacobian(x: Array) -> Array:
        steps = difference_steps(task, x, step)
        rows = simulation.outputs(x, *(x + np.diag(steps)))
        return np.asarray((rows[1:] - rows[0]).T / steps)

    def outputs(x: Array) -> Array:
        neighbours = x + np.diag(difference_steps(task, x, step))
        return np.asarray(simulation.outputs(x, likely=neighbours)[0])

    factor = 1.0
    if first_step is not None:
        length = checks.positive_number("first_step", first_step)
        factor = length / (float(np.linalg.norm(jacobian(task.x0)[0])) or length)
    minimize(
        lambda x: factor * outputs(x)[0],
        task.x0,
        jac=lambda x: factor * jacobian(x)[0],
        method="SLSQP",
        bounds=task.bounds,
        constraints=_constraints(task, lambda x: outputs(x)[1:], lambda x: jacobian(x)[1:]),
        options={"ftol": 1e-16, "maxiter": task.max_evals} | options,
    )
