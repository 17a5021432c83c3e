"""One run of a campaign: a solver on a problem, in one form and setting, with one seed."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from remu_dist.bench.problems.forms import Form
from remu_dist.bench.problems.problem import Problem
from remu_dist.bench.solvers import Solver
from remu_dist.bench.task import RunIsOver, Setting, Task
from remu_dist.records import Array
from remu_dist.simulation.evaluate import PartialFailureError


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    solver: Solver
    problem: Problem
    problem_version: str
    form: str
    sigma: float
    setting: Setting
    seed: int
    limit: float  # in mean evaluation times
    tolerance: float  # the tightest: the run ends on reaching it

    @cached_property
    def key(self) -> str:
        return json.dumps(self._deciding(), sort_keys=True, default=str)

    def objective(self) -> Form:
        return Form(self.problem, self.form, self.sigma, self.seed)

    def task(self) -> Task:
        return Task(self.objective(), self.setting, self.seed, self.limit, self.tolerance)

    def run(self) -> Array:
        """What the store keeps. A solver that raises is still credited with what it had reached."""
        task = self.task()
        np.random.seed(self.seed)  # noqa: NPY002 (some peers draw from the global generator)
        try:
            with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
                return self._finished(task, self.solver.solve(task, **self.solver.options))
        except RunIsOver:
            pass
        except Exception as error:
            if not task._over:  # compiled solvers may turn RunIsOver into an error of their own
                raise PartialFailureError(error, self._unfinished(task).ravel()) from None
        return self._unfinished(task)

    def _deciding(self) -> dict[str, Any]:
        """All that decides the result. The label does not, so a solver can be renamed."""
        solver = self.solver
        return {
            "solver": [solver.name, solver.version, solver.options],
            "problem": [self.problem.name, self.problem_version],
            "form": [self.form, self.objective().sigma],
            "setting": self.setting,
            "seed": self.seed,
            "limit": self.limit,
            "tolerance": self.tolerance,
        }

    def _unfinished(self, task: Task) -> Array:
        return task._trace()

    def _finished(self, task: Task, returned: object) -> Array:
        """The trace says all: it is the points evaluated that count, and not the one returned."""
        return task._trace()
