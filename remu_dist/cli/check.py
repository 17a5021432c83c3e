"""`remu check`: one evaluation at the start, in this process, with everything shown."""

import shlex
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.console import Console

from remu_dist.cli.check_limits import show_definitions, show_outputs
from remu_dist.cli.exit_codes import ExitCode
from remu_dist.cli.summary import plain_console, print_table
from remu_dist.expressions import spelling
from remu_dist.records import Array, Context, Kind, Request, Series
from remu_dist.result.wording import FIRST_LISTED, MOST_LISTED
from remu_dist.simulation.evaluate import evaluate
from remu_dist.simulation.functions import set_up
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.solver import Solver
from remu_dist.study.load import Study, load_study
from remu_dist.tables.decoding import text_of
from remu_dist.tables.keys import Keys
from remu_dist.text import printable

LINES_SHOWN, ROWS_SHOWN = 40, 12


def check_study(path: Path) -> ExitCode:
    console = plain_console()
    with redirect_stdout(sys.stderr):  # a simulation's prints must not mix with ours
        study = load_study(path, {})
    problem = study.definition.problem
    _show_inputs(console, study)
    show_definitions(console, study)
    for warning in study.warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)

    simulation = replace(  # it leaves the store alone
        study.simulation,
        workspace=replace(study.simulation.workspace, store=None),
        keeper=study.simulation.keeper._replace(keep="failed"),
    )
    with redirect_stdout(sys.stderr):
        set_up(simulation)
        outcome = evaluate(simulation, problem.space.start, "check", study.settings.timeout)
    start = Request(0, problem.space.start, Kind.START, Context())
    evaluation = Solver(problem, 1).checked(start, outcome)
    seconds, outputs = outcome.finished - outcome.started, evaluation.outcome.outputs
    if outputs is None:
        error = printable(evaluation.outcome.error or "")
        print(f"\nThe evaluation failed after {seconds:.3g} s: {error}", file=sys.stderr)
        return ExitCode.BROKEN

    _show_matches(console, study, outputs)
    show_outputs(console, study, outputs)
    if (objective := simulation.readout.objective) is not None:
        _say(console, f"\nObjective: {spelling.text_of(objective)}")
    console.print(f"\n{_misfit(problem, outputs)}\nTime taken: {seconds:.3g} s")
    return ExitCode.FINISHED


def _say(console: Console, text: str) -> None:
    console.print(printable(text), soft_wrap=True)


def _show_inputs(console: Console, study: Study) -> None:
    space, simulation = study.definition.problem.space, study.simulation
    start = simulation.parameters_at(space.start)
    listed = [f"{name} = {start[name]:g}" for name in space.names]
    if len(listed) > MOST_LISTED:
        listed[FIRST_LISTED:] = [f"and {len(listed) - FIRST_LISTED:,} more"]
    _say(console, f"Start: {', '.join(listed)}")
    if command := simulation.command(start):
        _say(console, f"Command: {shlex.join(command)}")
    for name, content in simulation.workspace.rendered(start).items():
        lines = list(enumerate(text_of(content, name).splitlines(), 1))
        _say(console, f"\nInput {name}, {len(lines)} lines:")
        if len(lines) > LINES_SHOWN:  # only those that the template has changed
            source = set(text_of(simulation.workspace.templates[name], name).splitlines())
            lines = [(number, line) for number, line in lines if line not in source]
        for number, line in lines[:LINES_SHOWN]:
            _say(console, f"{number:>6} | {line[:200]}")
        if len(lines) > LINES_SHOWN:
            _say(console, f"       and {len(lines) - LINES_SHOWN} more")


def _show_matches(console: Console, study: Study, residuals: Array) -> None:
    series = iter(study.definition.series)
    for each in study.simulation.observations:
        how = "interpolated" if each.interpolate else "matched"
        on = f"on {each.key} ({each.keys.kind})" if each.key else "in order"
        source = each.output.file or "the simulation's output"
        rows = f"{len(each.keys.values):,} of its {each.rows_in_file:,} rows"
        _say(
            console,
            f"\nObservations {each.file}: {each.count:,} values in {rows}, {how} {on} in {source}",
        )
        own = [next(series) for _ in each.columns]
        header = ("column", "values", "RMSE", "sum of squares")
        print_table(console, header, (_totals(one, residuals[one.places]) for one in own))
        titles = (own[0].key_name, "column", "observed", "simulated", "residual")
        print_table(console, titles, _sample_rows(own, residuals))


def _totals(series: Series, residuals: Array) -> list[str]:
    error = np.sqrt(np.mean(np.square(residuals * series.sigma)))
    return [series.name, f"{len(residuals):,}", f"{error:.6g}", f"{residuals @ residuals:.6g}"]


def _sample_rows(series: list[Series], residuals: Array) -> list[list[str]]:
    """Of each column the first and last, and as many of the worst as there is room for."""
    rows = []
    for each in series:
        own, keys = residuals[each.places], Keys(each.key_kind, each.keys)
        worst = np.argsort(-np.abs(own), kind="stable")[: max(1, ROWS_SHOWN // len(series))]
        for at in sorted({0, len(own) - 1, *worst.tolist()}):
            numbers = each.observed[at], each.observed[at] + each.sigma[at] * own[at], own[at]
            rows.append([keys.shown(at), each.name, *(f"{number:.6g}" for number in numbers)])
    return rows


def _misfit(problem: Problem, outputs: Array) -> str:
    objective = problem.objective.given(outputs)
    value = objective.value(problem.space.start, outputs)
    if objective.likelihood is None:
        name = objective.label if problem.options.outer else "Value"
        return f"{name} at the start: {objective.sign * value:.10g}"
    own = problem.further.before(outputs)
    line = f"Misfit at the start: sum of squares {own @ own:.10g}, {len(own):,} values"
    if not objective.likelihood.is_plain:
        line += f"; {value:.10g} with the loss and priors"
    return line
