"""From the standard's variables, objectives and constraints to a problem."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gest_api.vocs import (
    VOCS,
    BoundsConstraint,
    ContextualVariable,
    ContinuousVariable,
    GreaterThanConstraint,
    LessThanConstraint,
    MaximizeObjective,
    MinimizeObjective,
)
from scipy.optimize import Bounds

from remu_dist.errors import mistake, refuse_unknown
from remu_dist.solver.problem.problem import Problem

NO_BUDGET = 10**12  # whoever runs the generator decides when to stop


def check_vocs(vocs: VOCS) -> None:
    if not isinstance(vocs, VOCS):
        raise mistake("vocs", vocs, "a gest_api.vocs.VOCS")
    aims = [type(each) for each in vocs.objectives.values()]
    if aims not in ([MinimizeObjective], [MaximizeObjective]):
        raise mistake("vocs.objectives", vocs.objectives, "one, to minimize or to maximize")
    for name, each in vocs.variables.items():
        is_free = isinstance(each, ContinuousVariable) and not isinstance(each, ContextualVariable)
        if not is_free or np.dtype(each.dtype or float) != float:
            raise mistake(f"vocs.variables.{name}", each, "a continuous variable of one float")


def problem_of(
    vocs: VOCS, x0: Any, residuals: Sequence[str] | None, options: Mapping[str, Any]
) -> Problem:
    if residuals is not None and not (residuals and set(residuals) <= set(vocs.observable_names)):
        raise mistake("residuals", residuals, f"some of the observables, {vocs.observable_names}")
    if x0 is None or isinstance(x0, Mapping):
        refuse_unknown(x0 := x0 or {}, vocs.variable_names)
        x0 = [x0.get(name, _usual_start(each)) for name, each in vocs.variables.items()]
    (aim,) = vocs.objectives.values()
    settled = {
        "bounds": Bounds(*np.transpose(vocs.bounds)),
        "names": vocs.variable_names,
        "maximize": isinstance(aim, MaximizeObjective),
        "limits": {name: _limits(name, each) for name, each in vocs.constraints.items()} or None,
        "max_evals": NO_BUDGET if options.get("max_evals") is None else options["max_evals"],
    }
    return Problem.checked("least_squares" if residuals else "scalar", x0, {**options, **settled})


def _limits(name: str, constraint: object) -> tuple[float, float]:
    if isinstance(constraint, LessThanConstraint):
        return -math.inf, constraint.value
    if isinstance(constraint, GreaterThanConstraint):
        return constraint.value, math.inf
    if isinstance(constraint, BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    raise mistake(f"vocs.constraints.{name}", constraint, "LESS_THAN, GREATER_THAN or BOUNDS")


def _usual_start(variable: ContinuousVariable) -> float:
    if variable.default_value is not None:
        return float(variable.default_value)
    lower, upper = variable.domain
    middle = lower / 2 + upper / 2
    return float(middle if math.isfinite(middle) else np.clip(0, lower, upper))
