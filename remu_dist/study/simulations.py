"""A study's simulation, as the function of x that workers call."""

import sys
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, chdir, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from remu_dist.records import Array
from remu_dist.simulation.evaluate import SimulationError, as_outputs
from remu_dist.simulation.functions import set_up
from remu_dist.simulation.kept import Keeper
from remu_dist.simulation.program import run_program
from remu_dist.simulation.templates import render
from remu_dist.simulation.workspace import Workspace
from remu_dist.solver.problem.objective import Objective
from remu_dist.study.observations import Observations
from remu_dist.study.outputs import Output
from remu_dist.tables.table import TableError

PYTHON = "{python}"


@dataclass(frozen=True)
class StudySimulation:
    objective: Objective
    names: tuple[str, ...]
    model: list[str] | Callable[[dict[str, float]], object]  # a command or a function
    workspace: Workspace
    keeper: Keeper
    output: Output  # read only if there are no observations, which name their own
    observations: list[Observations]
    study_folder: Path

    def __call__(self, x: Array) -> Array:
        parameters = dict(zip(self.names, x.tolist(), strict=True))
        if callable(self.model) and not self._uses_files:
            with self._beside_the_study():
                return self._outputs(self.model(parameters), Path.cwd())
        started = time.time()
        with self.workspace.fresh(parameters) as folder:
            if callable(self.model):
                with chdir(folder):
                    returned = self.model(dict(parameters))
            else:
                returned = None
                run_program(self.command(parameters), folder)
            outputs = self._outputs(returned, folder)
            if not len(outputs) or not np.isfinite(outputs).all():
                raise SimulationError("returned NaN, infinity or nothing")
            self.keeper.offer(folder, parameters, self.objective.value(x, outputs), started)
            return outputs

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
        outputs = [self.output, *(each.output for each in self.observations)]
        return bool(
            self.workspace.files or self.workspace.templates or any(o.file for o in outputs)
        )

    def _outputs(self, returned: object, folder: Path) -> Array:
        """From the output files if there are any, else from what was returned or printed."""
        try:
            if self.observations:
                parts = [self._residuals(each, returned, folder) for each in self.observations]
                return np.concatenate(parts)
            if self._is_returned(self.output):
                return as_outputs(returned)
            return self.output.numbers(folder)
        except TableError as error:
            raise SimulationError(str(error)) from None

    def _residuals(self, observations: Observations, returned: object, folder: Path) -> Array:
        output = observations.output
        if self._is_returned(output):
            return observations.residuals(output.table_in(returned))
        return observations.residuals(output.table(folder, observations.wanted))

    def _is_returned(self, output: Output) -> bool:
        return callable(self.model) and output.file is None
