"""From a study file to something that can be launched. Every mistake is found here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.optimize import Bounds

from remu_dist.config.document import prefixed, read_document
from remu_dist.config.imports import digest
from remu_dist.config.run_table import merged_run
from remu_dist.errors import InputError, mistake
from remu_dist.records import Evaluation, Series
from remu_dist.runtime.settings import SETTINGS_KEYWORDS, Settings
from remu_dist.simulation.kept import Keeper
from remu_dist.simulation.workspace import Workspace
from remu_dist.solver.problem import limits
from remu_dist.solver.problem.options import Options
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.space import Space, check_range
from remu_dist.store.definition import Definition
from remu_dist.study import rounding
from remu_dist.study.inputs import Inputs, stays_inside
from remu_dist.study.measurements import observations_in
from remu_dist.study.observations import Observations
from remu_dist.study.outputs import Output, output_of
from remu_dist.study.schema import Source, StudyFile
from remu_dist.study.simulations import StudySimulation
from remu_dist.warm_start import earlier_evaluations

# `scale`, `priors` and `timeout` have their own places; `force` must be asked for each time.
ELSEWHERE = {"scale", "priors", "timeout", "force"}
RUN_KEYS = {*Options.__annotations__, *SETTINGS_KEYWORDS, "history"} - ELSEWHERE


@dataclass(frozen=True)
class Study:
    definition: Definition
    simulation: StudySimulation
    settings: Settings
    given: list[Evaluation]
    warnings: list[str]


def load_study(path: Path, overrides: Mapping[str, Any]) -> Study:
    """`overrides` are checked values that replace those under [run]."""
    with prefixed(f"{path}: "):
        study, folder = read_document(path, StudyFile), path.absolute().parent
        run = merged_run(path, study.run, RUN_KEYS, overrides)
        run["timeout"] = study.simulation.timeout
        space = _space(study)
        with prefixed("run."):
            settings = Settings.checked(run, on_ray=True)
            extras = {"scale": _scale(study), "priors": _priors(study)}
            kind = "least_squares" if study.observations else "inferred"
            problem = Problem.of(kind, space, Options.checked(space, run | extras))
        limits.check_parameters(space.dimension, problem.is_swept)
        assert settings.store is not None
        inputs = Inputs(folder, settings.store)
        simulation = _simulation(study, problem, folder, inputs, settings)
        sources = inputs.digests | _wiring(study)
        definition = Definition(problem, sources, _series(simulation.observations))
        with prefixed("run."):
            given, skipped = _history(run.get("history"), folder, definition, settings.force)
        notes = (note for each in simulation.observations for note in each.notes)
        warnings = [*notes, *rounding.warnings_about(simulation, space), *skipped]
        return Study(definition, simulation, settings, given, warnings)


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
    space = Space.checked(start, Bounds(lower, upper), list(study.parameters), log, as_pairs=False)
    limits.check_parameters(space.dimension)
    return space


def _scale(study: StudyFile) -> list[float | None] | None:
    given = [each.scale for each in study.parameters.values()]
    return given if any(given) else None


def _priors(study: StudyFile) -> dict[str, tuple[float, float]] | None:
    priors = {name: each.prior for name, each in study.parameters.items() if each.prior}
    return {name: (prior.mean, prior.sigma) for name, prior in priors.items()} or None


def _simulation(
    study: StudyFile, problem: Problem, folder: Path, inputs: Inputs, settings: Settings
) -> StudySimulation:
    section = study.simulation
    if (section.command is None) == (section.function is None):
        found = "both" if section.command else "neither"
        raise InputError(f"simulation: found {found}; expected one of command and function")
    output = _output(study, section.output, "simulation.output")
    observations = _observations(study, output, inputs)
    written = [each.file for each in (output, *(o.output for o in observations)) if each.file]
    start = {name: each.start for name, each in study.parameters.items()}
    files = inputs.files(section.files, written)
    workspace = Workspace(files, inputs.templates(section.templates, start), settings.store)
    model = (
        inputs.function(section.function)
        if section.function
        else inputs.command(section.command or [], files, start, here=settings.address is None)
    )
    keeper = Keeper(settings.store, section.keep, _measure(problem, inputs))
    objective, names = problem.objective, problem.space.names
    return StudySimulation(objective, names, model, workspace, keeper, output, observations, folder)


def _measure(problem: Problem, inputs: Inputs) -> str:
    """A digest of all that decides a value. Stores hold it, so the text must never change."""
    kind, options = problem.objective.name, problem.options
    text = (
        f"Goal(objective=<Objective.{kind.upper()}: {kind!r}>, names={problem.space.names}, "
        f"loss={options.loss or 'linear'!r}, f_scale={options.f_scale or 1.0}, "
        f"priors={options.priors or ()}, sign={problem.objective.sign}) {inputs.digests}"
    )
    return digest(text.encode())


def _output(study: StudyFile, source: Source | None, key: str) -> Output:
    output = output_of(source, f"{key}.")
    file = output.file
    if file is not None and (not stays_inside(file) or file in study.simulation.templates):
        raise mistake(key, file, "a file that the simulation writes inside its own folder")
    return output


def _observations(study: StudyFile, usual: Output, inputs: Inputs) -> list[Observations]:
    found = []
    for section, given in zip(_sections(study), study.observations, strict=True):
        output = _output(study, given.output, f"{section}output") if given.output else usual
        content = inputs.table(section, given.file, given.package)
        found.append(observations_in(content, given, section, output))
    if (count := sum(each.count for each in found)) > limits.MOST_RESIDUALS:
        raise mistake("observations", count, f"at most {limits.MOST_RESIDUALS:,} values to fit")
    return found


def _sections(study: StudyFile) -> list[str]:
    count = len(study.observations)
    return ["observations."] if count == 1 else [f"observations.{at + 1}." for at in range(count)]


def _series(observations: list[Observations]) -> list[Series]:
    series: list[Series] = []
    for each in observations:
        own = each.series(first_place=sum(len(earlier.places) for earlier in series))
        label = f" in {each.file}" if len(observations) > 1 else ""
        series += [one._replace(name=one.name + label) for one in own]
    return series


def _history(
    found: object, folder: Path, definition: Definition, force: bool
) -> tuple[list[Evaluation], list[str]]:
    if found is None:
        return [], []
    if not isinstance(found, str | Path):
        raise mistake("history", found, "the path of a table of evaluations, or of a store")
    sources = {} if force else definition.sources
    given, skipped = earlier_evaluations(folder / found, definition.problem, sources)
    count = sum(len(each.places) for each in definition.series)
    lengths = {len(row.outcome.outputs) for row in given if row.outcome.outputs is not None}
    if count and (other := lengths - {count}):
        raise mistake("history", other.pop(), f"{count} residuals a row, one for each observation")
    return given, [skipped] if skipped else []


def _wiring(study: StudyFile) -> dict[str, str]:
    """The settings that decide what an evaluation returns, beside the files' contents."""
    section = study.simulation
    output = section.output.model_dump(exclude_defaults=True) if section.output else {}
    wiring = {
        "simulation.command": section.command,
        "simulation.function": section.function,
        "simulation.templates": dict(sorted(section.templates.items())),
        "simulation.output": output.pop("file", None),
        **{f"simulation.output.{key}": repr(value) for key, value in output.items()},
    }
    for prefix, given in zip(_sections(study), study.observations, strict=True):
        said = given.model_dump(
            exclude_defaults=True, exclude={"file"} if prefix.count(".") == 1 else set()
        )
        wiring |= {prefix + key: str(value) for key, value in said.items()}
    return {key: str(value) for key, value in wiring.items() if value}
