"""Everything that the solver is told before the first evaluation, and the defaults that follow."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from remu_dist.errors import mistake
from remu_dist.records import Objective
from remu_dist.solver import limits
from remu_dist.solver.goal import Goal
from remu_dist.solver.options import Options
from remu_dist.solver.space import Space

TOLERANCE, FINEST_TOLERANCE = 1e-8, 1e-14


@dataclass(frozen=True, eq=False)
class Problem:
    objective: Objective
    space: Space
    options: Options

    @classmethod
    def checked(cls, objective: Objective, x0: Any, given: Mapping[str, Any]) -> Problem:
        space = Space.checked(objective, x0, *map(given.get, ("bounds", "names", "log")))
        limits.check_parameters(space.dimension)
        return cls(objective, space, Options.checked(space, given))

    def __post_init__(self) -> None:
        options = self.options
        if options.maximize and self.objective is Objective.LEAST_SQUARES:
            raise mistake("maximize", True, "False for least squares")
        if options.maximize or self.objective is Objective.SCALAR:
            for key in ("loss", "f_scale", "priors", "absolute_sigma"):
                if (found := getattr(options, key)) not in {None, False, "linear", ()}:
                    raise mistake(key, found, "none, since only least squares has a use for it")

    @cached_property
    def goal(self) -> Goal:
        options = self.options
        loss, f_scale = options.loss or "linear", options.f_scale or 1.0
        sign = -1.0 if options.maximize else 1.0
        return Goal(self.objective, self.space.names, loss, f_scale, options.priors or (), sign)

    @property
    def budget(self) -> int:
        per_parameter = max(500, 100 * (self.options.starts or 1))
        return self.options.max_evals or per_parameter * (self.space.dimension + 1)

    @property
    def tolerance(self) -> float:
        """The least step that is worth taking, as a share of each parameter's size."""
        return TOLERANCE if self.options.tol is None else max(self.options.tol, FINEST_TOLERANCE)

    @property
    def useful_workers(self) -> float:
        """Past this many, one region spends far more evaluations to save a little time."""
        if self.options.starts:
            return math.inf
        return max(32, 8 * (self.space.dimension + 1))

    def advice_on(self, workers: int, in_use: int | None = None) -> str | None:
        if workers <= self.useful_workers or not self.options.is_default:
            return None
        return (
            f"One trust region in {self.space.dimension} parameters makes good use of only "
            f"{in_use or self.useful_workers} of the {workers} workers. With finite bounds, "
            f"starts={workers // 8} would set the rest to look for other minima."
        )

    @cached_property
    def first_radius(self) -> float:
        """Bounds all round vouch for the ground, and short probes give residuals a true slope."""
        options, squares = self.options, self.objective is Objective.LEAST_SQUARES
        boxed = options.scale is None and np.isfinite(self.space.width).all()
        return options.radius or (0.25 if boxed and squares and options.is_default else 0.1)

    @property
    def most_points(self) -> int:
        """More than fix a quadratic, until the cubic cost of that outweighs the gain."""
        whole = self.space.whole_quadratic
        if self.options.noisy:  # more points average more noise away
            wanted = min(max(3 * whole, 40), 150)
        else:
            wanted = min(3 * whole // 2, 50 if self.objective is Objective.LEAST_SQUARES else 110)
        return self.options.points or max(wanted, 4 * self.space.dimension + 1)
