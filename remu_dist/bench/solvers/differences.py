"""SciPy's gradient methods on parallel finite differences: the usual way to use many workers.

Each point is one batch together with its n forward differences. `step` is their relative size.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize

from remu_dist.bench.solvers.peers import finite
from remu_dist.bench.task import Sample, Task, residuals_of
from remu_dist.records import Array

ROUNDING_STEP = float(np.sqrt(np.finfo(float).eps))
NOISY_STEP = 1e-1  # near the root of the usual noise, 0.01


def difference_steps(task: Task, x: Array, step: float | None) -> Array:
    steps = (step or (NOISY_STEP if task.noisy else ROUNDING_STEP)) * np.maximum(1, np.abs(x))
    return steps if task.bounds is None else np.where(x + steps > task.bounds.ub, -steps, steps)


def _with_derivative(
    task: Task, x: Array, outputs_of: Callable[[Sample], Any], step: float | None
) -> tuple[Array, Array]:
    steps = difference_steps(task, x, step)
    outputs = finite([outputs_of(sample) for sample in task.batch([x, *(x + np.diag(steps))])])
    return outputs[0], (outputs[1:] - outputs[0]).T / steps


def trf(task: Task, step: float | None = None, **options: Any) -> None:
    latest = {}

    def residuals(x: Array) -> Array:
        values, latest["jacobian"] = _with_derivative(task, x, residuals_of, step)
        return values

    defaults = {"ftol": None, "gtol": None, "xtol": 1e-15, "max_nfev": task.max_evals}
    bounds = task.bounds or (-np.inf, np.inf)
    least_squares(residuals, task.x0, lambda _: latest["jacobian"], bounds, **defaults | options)


def lbfgsb(task: Task, step: float | None = None, **options: Any) -> None:
    defaults = {"ftol": 0, "gtol": 0, "maxfun": task.max_evals, "maxiter": task.max_evals}
    minimize(
        lambda x: _with_derivative(task, x, lambda sample: sample.value, step),
        task.x0,
        method="L-BFGS-B",
        jac=True,
        bounds=task.bounds,
        options=defaults | options,
    )
