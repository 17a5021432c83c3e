"""A study's simulation, as the function of x that workers call."""

import sys
from collections.abc import Callable
from contextlib import chdir, nullcontext
from dataclasses import dataclass
from pathlib import Path

from remu_dist.records import Array
from remu_dist.simulation.evaluate import SimulationError
from remu_dist.simulation.program import STDOUT, run_program
from remu_dist.simulation.workspace import Workspace, render
from remu_dist.study.observations import Observations
from remu_dist.study.tables import Table, TableError, numbers_in, read_text

PYTHON = "{python}"


@dataclass(frozen=True)
class StudySimulation:
    names: tuple[str, ...]
    model: list[str] | Callable[[dict[str, float]], object]  # a command or a function
    workspace: Workspace
    output: str | None
    observations: Observations | None
    study_folder: Path

    def __call__(self, x: Array) -> object:
        parameters = dict(zip(self.names, x.tolist(), strict=True))
        uses_files = self.workspace.files or self.workspace.templates or self.output
        if callable(self.model) and not uses_files:
            with chdir(self.study_folder) if self.study_folder.is_dir() else nullcontext():
                return self._outputs(self.model(parameters), Path.cwd())
        with self.workspace.fresh(parameters) as folder:
            if callable(self.model):
                with chdir(folder):
                    return self._outputs(self.model(parameters), folder)
            words = (render(word, parameters) for word in self.model)
            run_program([word.replace(PYTHON, sys.executable) for word in words], folder)
            return self._outputs(None, folder)

    def _outputs(self, returned: object, folder: Path) -> object:
        """From the output file if there is one, else from what was returned or printed."""
        observations = self.observations
        try:
            if callable(self.model) and self.output is None:
                return (
                    observations.residuals(Table.from_returned(returned))
                    if observations
                    else returned
                )
            source = self.output or "standard output"
            text = read_text(folder / (self.output or STDOUT), source)
            if observations:
                return observations.residuals(Table.from_csv(text, source))
            return numbers_in(text, source)
        except TableError as error:
            raise SimulationError(str(error)) from None
