"""From a study file to something that can be launched. Every mistake is found here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from remu_dist.config.document import prefixed, read_document
from remu_dist.config.imports import digest
from remu_dist.config.run_table import merged_run
from remu_dist.errors import InputError, mistake
from remu_dist.expressions import Derived
from remu_dist.expressions.parser import parse
from remu_dist.expressions.spelling import text_of
from remu_dist.expressions.tree import Expression
from remu_dist.records import Evaluation, Series
from remu_dist.runtime.settings import SETTINGS_KEYWORDS, Settings
from remu_dist.simulation.kept import Keeper
from remu_dist.simulation.workspace import Workspace
from remu_dist.solver.problem import limits
from remu_dist.solver.problem.options import Options
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.definition import Definition
from remu_dist.study import rounding
from remu_dist.study.constraints import Constraint, Constraints, constraints_of
from remu_dist.study.gauges import Gauge, gauge_of
from remu_dist.study.inputs import Inputs, stays_inside
from remu_dist.study.measurements import observations_in
from remu_dist.study.observations import Observations
from remu_dist.study.outputs import Output, output_of
from remu_dist.study.parameters import derived_of, priors_of, scale_of, space_of
from remu_dist.study.readout import Readout
from remu_dist.study.schema import Source, StudyFile
from remu_dist.study.scores import Score, score_of
from remu_dist.study.simulations import StudySimulation
from remu_dist.warm_start import earlier_evaluations

# Most have their own places in the file; `force` must be asked for each time.
ELSEWHERE = {"scale", "priors", "timeout", "outputs", "limits", "outer", "derived", "force"}
RUN_KEYS = {*Options.__annotations__, *SETTINGS_KEYWORDS, "history", "objective"} - ELSEWHERE
LIMITS = {"lower", "upper"}  # the keys of an output that do not decide its value


@dataclass(frozen=True)
class Study:
    definition: Definition
    simulation: StudySimulation
    settings: Settings
    given: list[Evaluation]
    warnings: list[str]
    constraints: list[Constraint]


def load_study(path: Path, overrides: Mapping[str, Any]) -> Study:
    """`overrides` are checked values that replace those under [run]."""
    with prefixed(f"{path}: "):
        study, folder = read_document(path, StudyFile), path.absolute().parent
        run = merged_run(path, study.run, RUN_KEYS, overrides)
        run["timeout"] = study.simulation.timeout
        derived = derived_of(study)
        constraints = constraints_of(study, derived)
        space = space_of(study, derived, constraints.linear)
        with prefixed("run."):
            settings = Settings.checked(run, on_ray=True)
        assert settings.store is not None
        inputs = Inputs(folder, settings.store)
        readout = _readout(study, constraints, inputs)
        series = _series(readout.observations)
        with prefixed("run."):
            score = _score(study, series)
            extras = {
                "scale": scale_of(study),
                "priors": priors_of(study),
                "derived": derived.texts or None,
                "outputs": list(constraints.limits) or None,
                "limits": constraints.limits or None,
                "outer": score,
            }
            kind = "outer" if score else "least_squares" if study.observations else "inferred"
            problem = Problem.of(kind, space, Options.checked(space, run | extras))
        limits.check_parameters(space.dimension, problem.is_swept)
        simulation = _simulation(study, problem, derived, readout, folder, inputs, settings)
        sources = inputs.digests | _wiring(study) | _arithmetic(derived, readout)
        definition = Definition(problem, sources, series)
        with prefixed("run."):
            given, skipped = _history(run.get("history"), folder, definition, settings.force)
        warnings = [
            *filter(None, [space.note_on_start]),
            *(note for each in readout.observations for note in each.notes),
            *rounding.warnings_about(simulation, space),
            *skipped,
        ]
        return Study(definition, simulation, settings, given, warnings, constraints.understood)


def _readout(study: StudyFile, constraints: Constraints, inputs: Inputs) -> Readout:
    section = study.simulation
    if (section.command is None) == (section.function is None):
        found = "both" if section.command else "neither"
        raise InputError(f"simulation: found {found}; expected one of command and function")
    output = _output(study, section.output, "simulation.output")
    observations, gauges = _observations(study, output, inputs), _gauges(study)
    is_function, objective = section.function is not None, _objective(study)
    readout = Readout(is_function, output, observations, gauges, constraints.computed, objective)
    if not observations and objective is None and not readout.is_returned(output):
        _refuse_shared(output, gauges)
    return readout


def _gauges(study: StudyFile) -> list[Gauge]:
    """One that names no file is read as `simulation.output` is, but for the keys that it has."""
    gauges, usual = [], study.simulation.output
    for name, given in study.outputs.items():
        key = f"outputs.{name}"
        said = given.model_dump(include=given.model_fields_set & Source.model_fields.keys())
        if usual is not None and given.file in {None, usual.file}:
            for_its_table = {"names", "match", "header"} if given.pattern else set()
            said = usual.model_dump(exclude=for_its_table) | said
        output = _output(study, Source.model_validate(said), key)
        if output.dialect.pattern and output.file is None and study.simulation.function:
            raise InputError(f"{key}.pattern: it needs {key}.file, since a function has no log")
        gauges.append(gauge_of(name, given, output))
    return gauges


def _refuse_shared(output: Output, gauges: list[Gauge]) -> None:
    """Every number that `output` finds is minimized, and that must not include an output."""
    for gauge in gauges:
        is_apart = output.dialect.pattern not in {None, gauge.output.dialect.pattern}
        if gauge.output.file == output.file and not is_apart:
            raise InputError(
                f"outputs.{gauge.name}: it is in {output.name}, where every number would be taken "
                "for the objective. List the one to minimize under [outputs] too, and name it as "
                "run.objective"
            )


def _objective(study: StudyFile) -> Expression | None:
    """Without observations, `run.objective` is arithmetic on the outputs and parameters."""
    if (text := study.run.get("objective")) is None or study.observations:
        return None
    if not study.outputs:
        allowed = "none: a score needs [observations], and arithmetic needs [outputs]"
        raise mistake("run.objective", text, allowed)
    expression = parse("run.objective", text, dict.fromkeys([*study.outputs, *study.parameters]))
    if isinstance(expression, float):
        raise mistake("run.objective", text, "arithmetic on the outputs and parameters")
    return expression


def _score(study: StudyFile, series: list[Series]) -> Score | None:
    score = score_of("objective", study.run.get("objective"), series) if series else None
    if score and study.run.get("maximize") is True:
        raise mistake("maximize", True, f"none: the best score is where {score.label} is least")
    return score


def _simulation(
    study: StudyFile,
    problem: Problem,
    derived: Derived,
    readout: Readout,
    folder: Path,
    inputs: Inputs,
    settings: Settings,
) -> StudySimulation:
    section, start = study.simulation, derived.by_name(problem.space.start)
    files = inputs.files(section.files, readout.files)
    workspace = Workspace(files, inputs.templates(section.templates, start), settings.store)
    model = (
        inputs.function(section.function)
        if section.function
        else inputs.command(section.command or [], files, start, here=settings.address is None)
    )
    measure = _measure(problem, inputs, _arithmetic(derived, readout))
    constrained = problem.space if problem.space.constraints.names else None
    keeper = Keeper(settings.store, section.keep, measure, problem.further, constrained)
    return StudySimulation(problem.objective, derived, model, workspace, keeper, readout, folder)


def _measure(problem: Problem, inputs: Inputs, arithmetic: Mapping[str, str]) -> str:
    """A digest of all that decides a value. Stores hold it, so the text must never change."""
    kind, options = problem.objective.name, problem.options
    text = (
        f"Goal(objective=<Objective.{kind.upper()}: {kind!r}>, names={problem.space.names}, "
        f"loss={options.loss or 'linear'!r}, f_scale={options.f_scale or 1.0}, "
        f"priors={options.priors or ()}, sign={problem.objective.sign}) {inputs.digests}"
    )
    score = options.outer.name if isinstance(options.outer, Score) else None
    text += "".join(f" {part}" for part in (score, problem.further.names, arithmetic) if part)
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
    further = len(definition.problem.further.names)
    lengths = {
        len(row.outcome.outputs) - further for row in given if row.outcome.outputs is not None
    }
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
    for name, gauge in study.outputs.items():
        wiring[f"outputs.{name}"] = str(gauge.model_dump(exclude_defaults=True, exclude=LIMITS))
    return {key: str(value) for key, value in wiring.items() if value}


def _arithmetic(derived: Derived, readout: Readout) -> dict[str, str]:
    """The expressions that decide what an evaluation returns. Limits are not among them."""
    expressions = {
        **{f"parameters.{name}.expr": each for name, each in derived.expressions.items()},
        **{f"constraints.{name}": each for name, each in readout.computed.items()},
        "run.objective": readout.objective,
    }
    return {key: text_of(each) for key, each in sorted(expressions.items()) if each is not None}
