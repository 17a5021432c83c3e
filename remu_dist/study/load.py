"""From a study file to something that can be launched. Every mistake is found here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from remu_dist.config.document import prefixed, read_document
from remu_dist.config.run_table import merged_run
from remu_dist.errors import InputError, mistake
from remu_dist.records import Objective
from remu_dist.runtime.settings import Settings, SettingsKeywords
from remu_dist.simulation.workspace import Workspace
from remu_dist.solver.problem import Options, Problem
from remu_dist.solver.scaling import first_scale
from remu_dist.solver.space import Space, check_range
from remu_dist.store.definition import Definition
from remu_dist.study.inputs import Inputs, stays_inside
from remu_dist.study.observations import Observations
from remu_dist.study.schema import ObservationsSection, StudyFile
from remu_dist.study.simulations import StudySimulation
from remu_dist.study.tables import Table, TableError, read_text

# `scale` and `timeout` have their own places; `force` must be asked for each time.
RUN_KEYS = {*Options.__annotations__, *SettingsKeywords.__annotations__} - {
    "scale",
    "timeout",
    "force",
}


@dataclass(frozen=True)
class Study:
    definition: Definition
    simulation: StudySimulation
    settings: Settings


def load_study(path: Path, overrides: Mapping[str, Any]) -> Study:
    """`overrides` are checked values that replace those under [run]."""
    with prefixed(f"{path}: "):
        study, folder = read_document(path, StudyFile), path.absolute().parent
        run = merged_run(path, study.run, RUN_KEYS, overrides)
        run["timeout"] = study.simulation.timeout
        space = _space(study)
        with prefixed("run."):
            settings = Settings.checked(run, on_ray=True)
            options = Options.checked(space, run | {"scale": _scale(study, space)})
        objective = Objective.LEAST_SQUARES if study.observations else Objective.INFERRED
        assert settings.store is not None
        inputs = Inputs(folder, settings.store)
        simulation = _simulation(study, folder, inputs, settings)
        sources = inputs.digests | _wiring(study)
        return Study(Definition(Problem(objective, space, options), sources), simulation, settings)


def _space(study: StudyFile) -> Space:
    for name, each in study.parameters.items():
        key = f"parameters.{name}"
        check_range(
            f"{key}.start", f"{key} (lower, upper)", each.start, each.lower, each.upper, each.log
        )
    start, lower, upper, log = zip(
        *((each.start, each.lower, each.upper, each.log) for each in study.parameters.values()),
        strict=True,
    )
    return Space.checked(Objective.SCALAR, start, Bounds(lower, upper), list(study.parameters), log)


def _scale(study: StudyFile, space: Space) -> list[float] | None:
    """If any parameter has a scale, the others get the default one."""
    given = [each.scale for each in study.parameters.values()]
    if not any(given):
        return None
    defaults = np.ones(len(given))
    defaults[space.free] = first_scale(Problem(Objective.SCALAR, space, Options()))
    return [scale or default for scale, default in zip(given, defaults.tolist(), strict=True)]


def _simulation(
    study: StudyFile, folder: Path, inputs: Inputs, settings: Settings
) -> StudySimulation:
    section, output = study.simulation, study.simulation.output
    if (section.command is None) == (section.function is None):
        found = "both" if section.command else "neither"
        raise InputError(f"simulation: found {found}; expected one of command and function")
    if output is not None and (not stays_inside(output) or output in section.templates):
        allowed = "a file that the simulation writes inside its own folder"
        raise mistake("simulation.output", output, allowed)
    start = {name: each.start for name, each in study.parameters.items()}
    files = inputs.files(section.files, output)
    workspace = Workspace(files, inputs.templates(section.templates, start), settings.store)
    observations = _observations(study.observations, inputs) if study.observations else None
    model = (
        inputs.function(section.function)
        if section.function
        else inputs.command(section.command or [], files, start, here=settings.address is None)
    )
    return StudySimulation(tuple(start), model, workspace, output, observations, folder)


def _observations(section: ObservationsSection, inputs: Inputs) -> Observations:
    key = "observations.file"
    inputs.read(key, section.file)
    try:
        table = Table.from_csv(
            read_text(inputs.path(key, section.file), section.file), section.file
        )
        if section.key is not None and section.key not in table.columns:
            allowed = f"a column of {section.file}: {', '.join(table.columns)}"
            raise mistake("observations.key", section.key, allowed)
        return Observations.from_table(table, section.key)
    except TableError as error:
        raise InputError(f"{key}: {error}") from None


def _wiring(study: StudyFile) -> dict[str, str]:
    """The settings that decide what an evaluation returns, beside the files' contents."""
    section = study.simulation
    wiring = {
        "simulation.command": section.command,
        "simulation.function": section.function,
        "simulation.templates": dict(sorted(section.templates.items())),
        "simulation.output": section.output,
        "observations.key": study.observations and study.observations.key,
    }
    return {key: str(value) for key, value in wiring.items() if value}
