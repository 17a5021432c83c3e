"""A study without observations shows only with its first result which kind it is."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from remu_dist.records import Array
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.objectives.least_squares import LeastSquares
from remu_dist.solver.problem.objectives.scalar import Scalar

if TYPE_CHECKING:
    from remu_dist.solver.problem.options import Options


class Inferred(Objective):
    """One output is a value, and several are residuals."""

    name, output_column = "inferred", "value"
    tuning = replace(Scalar.tuning, two_sided_design=False)  # the points that either kind needs
    tuning_with_limits = Scalar.tuning_with_limits

    def __init__(self, names: tuple[str, ...], options: Options) -> None:
        self._scalar = Scalar(names, options if options.maximize else type(options)())
        self._squares = LeastSquares(names, replace(options, maximize=None))
        self.sign = self._scalar.sign

    def given(self, outputs: Array | None) -> Objective:
        return self._scalar if outputs is None or len(outputs) == 1 else self._squares

    @property
    def as_least_squares(self) -> Objective:
        return self._squares

    def fault_in(self, outputs: Array) -> str | None:
        if len(outputs) == 1 and not self._squares.likelihood.is_plain:
            return "returned one number, but a loss or a prior needs residuals"
        if len(outputs) > 1 and self.sign < 0:
            return f"returned {len(outputs)} outputs, but maximize needs one number"
        return self.given(outputs).fault_in(outputs)

    def total(self, modelled: Array) -> float:
        return self.given(modelled).total(modelled)
