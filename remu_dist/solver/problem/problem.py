"""Everything that the solver is told before the first evaluation, and the defaults that follow."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from remu_dist.errors import mistake
from remu_dist.records import Array
from remu_dist.solver.problem import limits, objectives
from remu_dist.solver.problem.further import FurtherOutputs
from remu_dist.solver.problem.merit import Merit
from remu_dist.solver.problem.objective import Objective
from remu_dist.solver.problem.options import Options
from remu_dist.solver.problem.scaling import is_sized_by_bounds
from remu_dist.solver.problem.space import Space

DEFAULT_TOLERANCE = 1e-8  # √ε: a smaller step changes a smooth minimum's value by only rounding
FINEST_TOLERANCE = 1e-14  # a few units in a parameter's last place
FIRST_RADIUS = 0.1  # scales: the usual one, by which others are measured


@dataclass(frozen=True, eq=False)
class Problem:
    objective: Objective
    space: Space
    options: Options

    @classmethod
    def of(cls, kind: str, space: Space, options: Options) -> Problem:
        objective = objectives.kinds()[kind](space.names, options)
        if options.outer and kind != "outer":
            raise mistake("outer", options.outer, f"none, since the objective is {kind!r}")
        if options.outputs:
            further = FurtherOutputs.named(options.outputs, options.limits or ())
            objective = Merit(objective, further)
        return cls(objective, space, options)

    @classmethod
    def checked(cls, kind: str, x0: Any, given: Mapping[str, Any]) -> Problem:
        as_pairs = objectives.kinds()[kind].takes_bound_pairs
        bounds, names, log = map(given.get, ("bounds", "names", "log"))
        space = Space.checked(x0, bounds, names, log, as_pairs, given.get("constraints"))
        limits.check_parameters(space.dimension)
        problem = cls.of(kind, space, Options.checked(space, given))
        limits.check_parameters(space.dimension, problem.is_swept)
        return problem

    @property
    def further(self) -> FurtherOutputs:
        return self.objective.further

    @property
    def is_constrained(self) -> bool:
        """By more than bounds."""
        return bool(self.space.reduction or self.options.limits)

    @property
    def is_swept(self) -> bool:
        """Whether it has so many parameters that sweeps take the place of quadratic models."""
        options, objective, count = self.options, self.objective, self.space.dimension
        asks_for_models = options.has_several_starts or options.weights or options.points
        if asks_for_models or self.is_constrained or not options.is_default:
            return False
        # It may yet prove to be least squares. Noise is better left to models, where they fit.
        if objective.likelihood is None or options.noisy:
            return count > limits.MOST_MODELLED and bool(objective.as_least_squares.likelihood)
        return count > limits.MANY_PARAMETERS

    @property
    def budget(self) -> int:
        """Far more than a run that converges needs, so that it ends only those that do not."""
        per_parameter = max(500, 100 * (self.options.starts or 1))
        count = min(self.space.dimension, limits.MOST_MODELLED)  # past that, it is still 25 sweeps
        return self.options.max_evals or per_parameter * (count + 1)

    @property
    def tolerance(self) -> float:
        """The least step that is worth taking, as a share of each parameter's size."""
        tol = self.options.tol
        return DEFAULT_TOLERANCE if tol is None else max(tol, FINEST_TOLERANCE)

    @property
    def useful_workers(self) -> float:
        """Past this many, one region spends far more evaluations to save a little time."""
        return math.inf if self.options.starts else max(32, 8 * (self.space.dimension + 1))

    def advice_on(self, workers: int, in_use: int | None = None) -> str | None:
        if workers <= self.useful_workers or not self.options.is_default:
            return None
        return (
            f"One trust region in {self.space.dimension} parameters makes good use of only "
            f"{in_use or self.useful_workers} of the {workers} workers. With finite bounds, "
            f"starts={workers // 8} would set the rest to look for other minima."
        )

    @cached_property
    def learns_scale(self) -> NDArray[np.bool_]:
        """The coordinates whose scale is not given."""
        given = self.options.scale or (None,) * len(self.space.start)
        return np.array([each is None for each in given])[self.space.free]

    @cached_property
    def first_scale(self) -> Array:
        """As given; else a guess, which is the width of the bounds, or |x0|, or 1."""
        space = self.space
        given = np.array(self.options.scale or space.start, float)[space.free]
        guess = np.where(self._is_sized_by_bounds, space.width, space.start_size)
        return np.where(self.learns_scale, guess, given)

    @cached_property
    def first_radius(self) -> float:
        options = self.options
        boxed = options.is_default and (self.learns_scale & self._is_sized_by_bounds).all()
        tuning = self.objective.tuning
        return options.radius or (tuning.boxed_radius if boxed else tuning.open_radius)

    @property
    def _is_sized_by_bounds(self) -> NDArray[np.bool_]:
        if not self.options.is_default:  # the paper's presets learn no scale
            return self.space.is_boxed
        return is_sized_by_bounds(self.space, self.options.has_several_starts)

    def most_points(self, noisy: bool) -> int:
        """To fit a model to. However large n is, 4n + 1 do nearly as well as a whole quadratic."""
        terms = self.space.quadratic_terms
        if noisy:  # more points average more noise away
            wanted = min(max(3 * terms, 40), 150)
        else:
            wanted = min(3 * terms // 2, self.objective.tuning.most_points)
        return self.options.points or max(wanted, 4 * self.space.dimension + 1)
