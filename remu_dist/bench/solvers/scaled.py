"""A task in the coordinates that a careful user would give a peer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint

from remu_dist.bench.task import Sample, Task
from remu_dist.records import Array

SCALINGS = ("x0", "bounds", "x0-or-1")
SCALED_RADIUS = 0.1  # what DFO-LS and Py-BOBYQA choose for parameters of size 1


def sizes_of(task: Task, scaled_by: str) -> Array:
    bounds = task.bounds or Bounds()
    width = bounds.ub - bounds.lb
    starts = np.where(task.x0 == 0, 1, np.abs(task.x0))
    # Never wider than the bounds, or the first radius would not fit between them.
    sizes: Array = np.minimum(np.maximum(starts, 1) if scaled_by == "x0-or-1" else starts, width)
    return np.where(np.isfinite(width), width, sizes) if scaled_by == "bounds" else sizes


class ScaledTask(Task):
    """Its parameters count from the start, in their sizes. The clock is that of the `task`."""

    def __init__(self, task: Task, scaled_by: str) -> None:
        vars(self).update(vars(task))
        self._task, self._sizes = task, sizes_of(task, scaled_by)
        # From 1, since SciPy takes its first radius from the start's length.
        self.x0, self.radius = np.ones(len(task.x0)), SCALED_RADIUS
        self.bounds = task.bounds and Bounds(
            *(1 + (limit - task.x0) / self._sizes for limit in (task.bounds.lb, task.bounds.ub))
        )
        if (linear := task.constraints) is not None:
            shift = linear.A @ (task.x0 - self._sizes)
            self.constraints = LinearConstraint(
                linear.A * self._sizes, linear.lb - shift, linear.ub - shift
            )

    def start(self, x: ArrayLike) -> int:
        task = self._task
        plain = task.x0 + (np.asarray(x) - 1) * self._sizes
        if self.bounds is not None and np.min(self.bounds.residual(x)) >= 0:  # undo the rounding
            plain = np.clip(plain, task.bounds.lb, task.bounds.ub)
        return task.start(plain)

    def wait(self) -> Sample:
        return self._task.wait()


def solve_scaled(
    solve: Callable[..., object], task: Task, scaled_by: str, **options: Any
) -> object:
    return solve(ScaledTask(task, scaled_by), **options)
