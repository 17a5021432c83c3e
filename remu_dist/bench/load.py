"""From a campaign file to its list of runs. Every mistake is found here."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Any

from remu_dist.bench.case import Case
from remu_dist.bench.problems.forms import FORMS, Form
from remu_dist.bench.problems.more_wild import more_wild
from remu_dist.bench.problems.problem import Problem
from remu_dist.bench.schema import CampaignFile, MeasureSection
from remu_dist.bench.solvers import OURS, Solver, digest_of, find_solver
from remu_dist.bench.solvers.ours import optimizer_for
from remu_dist.bench.task import Setting, Task
from remu_dist.config.document import prefixed, read_document
from remu_dist.config.imports import import_named
from remu_dist.config.run_table import merged_run
from remu_dist.errors import InputError, mistake
from remu_dist.runtime.settings import SETTINGS_KEYWORDS, Settings

CAMPAIGN_RUN_KEYS = SETTINGS_KEYWORDS - {"force"}
MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Campaign:
    cases: list[Case]
    tolerances: list[float]  # loosest first
    settings: Settings


def load_campaign(path: Path, overrides: Mapping[str, Any]) -> Campaign:
    with prefixed(f"{path}: "):
        file, folder = read_document(path, CampaignFile), path.absolute().parent
        run = merged_run(path, file.run, CAMPAIGN_RUN_KEYS, overrides)
        with prefixed("run."):
            settings = Settings.checked(run, on_ray=True)
        problems, measure = _problems(file.problems.include, folder), file.measure
        forms = _forms(file.problems.forms, list(problems))
        solvers = {
            label: _solver(f"solvers.{label}", entry, list(problems), folder)
            for label, entry in file.solvers.items()
        }
        # One worker's time is its count of evaluations, so it has no spread.
        pools = product(measure.virtual_workers, measure.spreads)
        pool_settings = dict.fromkeys(Setting(n, 0.0 if n == 1 else s) for n, s in pools)
        count = len(pool_settings) * len(problems) * len(forms) * measure.seeds * len(solvers)
        if count > MOST_RUNS:
            raise InputError(f"found {count:,} runs in all; expected at most {MOST_RUNS:,}")
        tolerances = sorted(set(measure.tolerances), reverse=True)
        cases = [
            Case(
                label,
                solvers[label],
                problem,
                problems[problem],
                form,
                file.problems.sigma,
                setting,
                seed,
                _limit(measure, setting, problem),
                tolerances[-1],
            )
            for setting, problem, form, seed, label in product(
                pool_settings, problems, forms, range(measure.seeds), solvers
            )
        ]
        return Campaign(cases, tolerances, settings)


def _limit(measure: MeasureSection, setting: Setting, problem: Problem) -> float:
    if setting.workers > 1:
        return float(measure.horizon)
    return float(measure.max_evals or measure.budget * (len(problem.x0) + 1))


def _problems(include: list[str], folder: Path) -> dict[Problem, str]:
    """Each with a digest of the user's code that defines it."""
    key, built_in = "problems.include", more_wild()
    problems: dict[Problem, str] = {}
    for entry in include:
        if ":" in entry:
            found, sources = import_named(key, entry, folder)
            listed = list(found) if isinstance(found, list | tuple) else [found]
            if not listed or not all(isinstance(each, Problem) for each in listed):
                raise mistake(key, entry, "a remu_dist.bench.Problem, or a list of them")
            problems |= dict.fromkeys(listed, digest_of(sources))
        elif matches := [p for p in built_in if entry == "more-wild" or fnmatchcase(p.name, entry)]:
            problems |= dict.fromkeys(matches, "more-wild")
        else:
            names = ", ".join(problem.name for problem in built_in)
            raise mistake(key, entry, f'"more-wild", "file.py:name", or a pattern for: {names}')
    names_seen = [problem.name for problem in problems]
    if twice := [name for name in names_seen if names_seen.count(name) > 1]:
        raise mistake(key, twice[0], "each problem's name only once")
    return problems


def _forms(names: list[str], problems: list[Problem]) -> list[str]:
    forms = list(FORMS if names == ["all"] else dict.fromkeys(names))
    for problem, form in product(problems, forms):
        try:
            Form(problem, form)
        except InputError as error:
            raise InputError(f"problems.forms:{str(error).partition(':')[2]}") from None
    return forms


def _solver(key: str, entry: dict[str, Any], problems: list[Problem], folder: Path) -> Solver:
    options = dict(entry)
    name = options.pop("solver", OURS)
    solver = find_solver(f"{key}.solver", str(name), options, folder)
    if name == OURS:
        for problem in problems:
            stand_in = Problem(problem.name, problem.x0, value=lambda _: 0, bounds=problem.bounds)
            with prefixed(f"{key}."):
                optimizer_for(Task(Form(stand_in), Setting(1, 0), 0, 1, 0), options)
    return solver
