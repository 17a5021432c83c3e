"""What the page says. Jinja2 escapes all of it."""

import re
import time
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jinja2
import numpy as np

from remu_dist.records import CENTRAL, FORWARD, SECANT, Array, Kind, Series
from remu_dist.report import fit, limits, search
from remu_dist.report.canvas import picture
from remu_dist.report.parameters import draw_parameters
from remu_dist.result import wording
from remu_dist.result.result import Result, result_of
from remu_dist.result.wording import TextTable
from remu_dist.solver.problem.space import Space
from remu_dist.store.reader import Contents
from remu_dist.text import printable

MOST_SERIES, MOST_CORRELATED, MOST_IDS = 24, 20, 20
PICTURES = ("convergence", "violations", "timeline", "region", "radius")
BY_A_MODEL = {Kind.STEP, Kind.IMPROVE, Kind.DETOUR, Kind.REPEAT}
BY_SWEEPS = {FORWARD, CENTRAL, SECANT}  # they have no weights to choose


class Failure(NamedTuple):
    """Failures that differ only in their numbers."""

    outcome: str
    times: int
    ids: str
    message: str


def page_of(title: str, contents: Contents, series: Sequence[Series]) -> str:
    result, problem = result_of(contents), contents.definition.problem
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("remu_dist.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template("page.html.j2").render(
        title=title,
        written=time.strftime("%Y-%m-%d %H:%M %Z"),
        result=result,
        has_answer=bool(result.minima),
        objective=wording.objective_name(result),
        evaluations=wording.evaluation_counts(result),
        running=len(contents.running),
        parameters=wording.parameter_table(result),
        overview=_overview(result, problem.space),
        flagged=wording.flag_counts(result),
        correlations=_correlations(result),
        entangled=wording.entangled_pairs(result),
        minima=wording.minima_table(result) if len(result.minima) > 1 else None,
        derived=wording.derived_table(result) if len(result.parameters) > len(result.x) else None,
        outputs=wording.output_table(result) if result.outputs else None,
        constraints=limits.constraint_table(result, problem.space),
        is_infeasible=bool(problem.options.limits) and not result.history["feasible"].any(),
        has_limits=bool(problem.options.limits),
        has_intervals=problem.objective.as_least_squares.likelihood is not None,
        failures=_failures(contents),
        **_fit(result.residuals, series),
        **_search(contents, result),
    )
    return printable(page)


def _overview(result: Result, space: Space) -> str | None:
    if len(space.names) <= wording.MOST_LISTED or not result.minima:
        return None
    return picture(partial(draw_parameters, result, space), 3.6)


def _correlations(result: Result) -> dict[str, dict[str, float]]:
    if (errors := result.stderr) is None:
        return {}
    names, known = list(result.parameters), np.flatnonzero(~np.isnan(errors))
    if not 1 < len(known) <= MOST_CORRELATED or (correlation := result.correlation) is None:
        return {}
    return {names[i]: {names[j]: float(correlation[i, j]) for j in known} for i in known}


def _fit(residuals: Array | None, series: Sequence[Series]) -> dict[str, Any]:
    if residuals is None:
        return {"scores": None, "fits": []}
    if sum(len(each.places) for each in series) != len(residuals):
        drawn = picture(partial(fit.draw_residuals, residuals), 2.6)
        return {"scores": None, "fits": [("Residuals", drawn)]}
    rows = []
    for each in series:
        errors, variance = each.sigma * residuals[each.places], each.observed.var()
        square = np.mean(np.square(errors))
        efficiency = f"{1 - square / variance:.4f}" if variance else ""
        rows.append(
            [
                each.name,
                f"{len(errors):,}",
                f"{square**0.5:.5g}",
                f"{errors.mean():.3g}",
                efficiency,
            ]
        )
    fits = [
        (
            f"Simulated and observed {each.name}",
            picture(partial(fit.draw_series, each, residuals), 3.9),
        )
        for each in series[:MOST_SERIES]
    ]
    header = ["observed", "values", "RMSE", "bias", "Nash–Sutcliffe efficiency"]
    return {"scores": TextTable(header, rows), "fits": fits}


def _search(contents: Contents, result: Result) -> dict[str, str | None]:
    pictures: dict[str, str | None] = dict.fromkeys(PICTURES)
    if not (attempts := search.attempts_in(contents, time.time())):
        return pictures
    clock, rows = search.Clock(attempts), contents.evaluations
    lanes = max(search.lanes_of(attempts).values()) + 1
    height = min(1.5 + 0.22 * lanes, 7)
    pictures["timeline"] = picture(partial(search.draw_timeline, attempts, clock), height)
    if result.minima and result.nfev:
        pictures |= _progress(contents, result, clock)
    if modelled := [row for row in rows if row.proposal.kind in BY_A_MODEL]:
        if all(row.proposal.context.model in BY_SWEEPS for row in modelled):
            pictures["radius"] = picture(partial(search.draw_radius, modelled), 2.8)
        else:
            pictures["region"] = picture(partial(search.draw_region, modelled), 4.2)
    return pictures


def _progress(contents: Contents, result: Result, clock: search.Clock) -> dict[str, str]:
    problem, rows, pictures = contents.definition.problem, contents.evaluations, {}
    # An older point may be outside today's bounds or constraints.
    is_feasible = np.array([problem.space.contains(row.proposal.x) for row in rows])
    if problem.options.limits:
        is_feasible &= result.history["feasible"].to_numpy()
        own = np.array([row.costs_budget for row in rows])
        if ((violations := result.history["violation"].to_numpy()[own]) > 0).any():
            drawing = partial(limits.draw_violations, violations, is_feasible[own])
            pictures["violations"] = picture(drawing, 2.4)
    name = wording.objective_name(result)
    drawing = partial(search.draw_convergence, rows, is_feasible, problem.objective, name, clock)
    return pictures | {"convergence": picture(drawing, 3.2)}


def _failures(contents: Contents) -> list[Failure]:
    groups = defaultdict(list)
    for _, identifier, outcome, _, error in contents.incidents:
        cause = re.sub(r"Kept folder: .*|[-+]?\d[\d.e+-]*", "", error)
        groups[outcome, cause].append((identifier, error))
    failures = []
    for (outcome, _), own in sorted(groups.items(), key=lambda group: -len(group[1])):
        ids = ", ".join(str(identifier) for identifier, _ in own[:MOST_IDS])
        ids += ", …" if len(own) > MOST_IDS else ""
        failures.append(Failure(outcome, len(own), ids, own[0][1]))
    return failures
