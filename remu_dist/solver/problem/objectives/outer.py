"""The simulation returns a vector, and the value is the user's own cheap function of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from remu_dist.errors import mistake
from remu_dist.records import Array
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.local.composite import CompositeProblem
from remu_dist.solver.problem.local.local_problem import Model, Subproblem
from remu_dist.solver.problem.local.sqp import Limits
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.outer_function import Recorded, label_of

if TYPE_CHECKING:
    from remu_dist.solver.problem.options import Options

DRAWS = 16  # of the outputs' noise: they give the value's deviation to a fifth


class Outer(Objective):
    """Its function is a black box, which may have kinks and may be undefined for some vectors."""

    name, may_have_kinks = "outer", True
    slight_share = 1e-7  # a long series has many small kinks, among which further digits crawl

    def __init__(self, names: tuple[str, ...], options: Options) -> None:
        options.refuse_those_of_least_squares()
        if options.outer is None:
            raise mistake("outer", None, "a function of the simulation's vector")
        self._function, self.label = options.outer, label_of(options.outer)
        self.sign = -1.0 if options.maximize else 1.0
        self.is_known = not isinstance(options.outer, Recorded)

    def fault_in(self, outputs: Array) -> str | None:
        try:
            value = self._call(outputs)
        except Exception as error:
            return f"outer failed on its outputs: {type(error).__name__}: {error}"
        return None if math.isfinite(value) else f"outer returned {value} for its outputs"

    def total(self, modelled: Array) -> float:
        try:
            value = self._call(modelled)
        except Exception:  # the models may predict what no simulation gives
            return math.inf
        return self.sign * value if math.isfinite(value) else math.inf

    @np.errstate(all="ignore")
    def _call(self, outputs: Array) -> float:
        value: Any = self._function(outputs.copy())
        return value if type(value) is float else float(np.asarray(value, float).item())

    def on_models(
        self, model: Model, polytope: Polytope, tolerance: float, limits: Limits | None = None
    ) -> Subproblem:
        return CompositeProblem(self.total, model, polytope, limits)

    def deviation(self, modelled: Array, noise: Array) -> float:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (DRAWS, len(noise)))
        values = np.array([self.total(modelled + each * noise) for each in signs])
        changes = values[np.isfinite(values)] - self.total(modelled)
        return math.hypot(*changes) / math.sqrt(len(changes) or 1)
