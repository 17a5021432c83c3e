"""A study's simulation, as the function of x that workers call."""

import math
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, chdir, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from remu_dist.expressions import Derived
from remu_dist.records import Array
from remu_dist.simulation.evaluate import SimulationError
from remu_dist.simulation.functions import set_up
from remu_dist.simulation.kept import Keeper
from remu_dist.simulation.program import run_program
from remu_dist.simulation.templates import render
from remu_dist.simulation.workspace import Workspace
from remu_dist.solver.problem.objective import Objective
from remu_dist.study.observations import Observations
from remu_dist.study.readout import Readout, defined

PYTHON = "{python}"


@dataclass(frozen=True)
class StudySimulation:
    objective: Objective
    derived: Derived  # it has the names of the other parameters too
    model: list[str] | Callable[[dict[str, float]], object]  # a command or a function
    workspace: Workspace
    keeper: Keeper
    readout: Readout
    study_folder: Path

    def __call__(self, x: Array) -> Array:
        parameters = self.parameters_at(x)
        if callable(self.model) and not self._uses_files:
            with self._beside_the_study():
                return self.readout(parameters, self.model(dict(parameters)), Path.cwd())
        started = time.time()
        with self.workspace.fresh(parameters) as folder:
            if callable(self.model):
                with chdir(folder):
                    returned = self.model(dict(parameters))
            else:
                returned = None
                run_program(self.command(parameters), folder)
            outputs = self.readout(parameters, returned, folder)
            if not len(outputs) or not np.isfinite(outputs).all():
                raise SimulationError("returned NaN, infinity or nothing")
            if math.isfinite(value := self.objective.value(x, outputs)):
                self.keeper.offer(folder, parameters, outputs, value, started)
            return outputs

    @property
    def observations(self) -> list[Observations]:
        return self.readout.observations

    def parameters_at(self, x: Array) -> dict[str, float]:
        """With the derived ones. One that is undefined fails the evaluation before it runs."""
        parameters = self.derived.by_name(x)
        for name, expression in self.derived.expressions.items():
            if math.isnan(parameters[name]):
                defined(f"the parameter {name}", expression, parameters)
        return parameters

    def set_up(self) -> None:
        with self._beside_the_study():
            set_up(self.model)

    def _beside_the_study(self) -> AbstractContextManager[object]:
        return chdir(self.study_folder) if self.study_folder.is_dir() else nullcontext()

    def command(self, parameters: Mapping[str, float]) -> list[str]:
        words = [] if callable(self.model) else self.model
        return [render(word, parameters).replace(PYTHON, sys.executable) for word in words]

    @property
    def _uses_files(self) -> bool:
        return bool(self.workspace.files or self.workspace.templates or self.readout.files)
