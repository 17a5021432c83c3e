"""The peers as their users call them: on their own defaults, until they stop by themselves.

A campaign's options go to the solver, but for `scaled_by`, which all of them take.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, least_squares, minimize

from remu_dist.bench.solvers.peers import finite
from remu_dist.bench.solvers.scaled import SCALED_RADIUS, sizes_of
from remu_dist.bench.task import Task, residuals_of
from remu_dist.records import Array


class _Scaled:
    """A task whose parameters are divided by their sizes."""

    def __init__(self, task: Task, scaled_by: str | None) -> None:
        self._task, self._bounds = task, task.bounds or Bounds()
        self._size = np.ones(len(task.x0)) if scaled_by is None else sizes_of(task, scaled_by)
        self.x0 = task.x0 / self._size
        self.limits = self._bounds.lb / self._size, self._bounds.ub / self._size

    def value(self, z: Array) -> float:
        return float(finite(self._task.value(self._plain(z))))

    def residuals(self, z: Array) -> Array:
        return self.batch([z])[0]

    def batch(self, points: Iterable[Array]) -> list[Array]:
        return [finite(residuals_of(each)) for each in self._task.batch(map(self._plain, points))]

    def answer(self, z: Array, success: bool) -> OptimizeResult:
        return OptimizeResult(x=self._plain(z), success=success)

    def _plain(self, z: Array) -> Array:
        return np.asarray(np.clip(z * self._size, self._bounds.lb, self._bounds.ub))


def trf(task: Task, scaled_by: str | None = None, **options: Any) -> OptimizeResult:
    scaled = _Scaled(task, scaled_by)
    # From 1.16 on, SciPy can take a Jacobian's differences side by side.
    if task.workers > 1 and "workers" in inspect.signature(least_squares).parameters:
        options = {"workers": lambda _, points: scaled.batch(points)} | options
    found = least_squares(scaled.residuals, scaled.x0, bounds=scaled.limits, **options)
    return scaled.answer(found.x, found.success)


def _minimize(
    method: str, task: Task, scaled_by: str | None = None, **options: Any
) -> OptimizeResult:
    scaled = _Scaled(task, scaled_by)
    bounds = task.bounds and Bounds(*scaled.limits)
    found = minimize(scaled.value, scaled.x0, method=method, bounds=bounds, options=options)
    return scaled.answer(found.x, found.success)


def _oxford(
    module: str, task: Task, scaled_by: str | None = None, **options: Any
) -> OptimizeResult:
    """DFO-LS and Py-BOBYQA share their interface."""
    scaled = _Scaled(task, scaled_by)
    given = {"bounds": task.bounds and scaled.limits, "do_logging": False}
    if scaled_by is not None:
        given["rhobeg"] = SCALED_RADIUS
    outputs = scaled.residuals if module == "dfols" else scaled.value
    found = import_module(module).solve(outputs, scaled.x0, **given | options)
    if found.x is None:  # it refused its input
        raise ValueError(found.msg)
    return scaled.answer(found.x, found.flag == found.EXIT_SUCCESS)


# By name: the function, and the distributions that do the work.
UNAIDED: dict[str, tuple[Callable[..., object], str]] = {
    "cobyqa": (partial(_minimize, "COBYQA"), "scipy"),
    "nelder-mead": (partial(_minimize, "Nelder-Mead"), "scipy"),
    "dfo-ls": (partial(_oxford, "dfols"), "DFO-LS"),
    "py-bobyqa": (partial(_oxford, "pybobyqa"), "Py-BOBYQA"),
    "trf": (trf, "scipy"),
}
