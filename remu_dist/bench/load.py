"""From a campaign file to its list of runs. Every mistake is found here."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from remu_dist.bench.bill.case import BilledCase
from remu_dist.bench.case import Case
from remu_dist.bench.problems.forms import Form
from remu_dist.bench.problems.problem import Problem, is_constrained
from remu_dist.bench.schema import CampaignFile, MeasureSection
from remu_dist.bench.selection import chosen_forms, chosen_problems
from remu_dist.bench.solvers import OURS, PEERS, TAKE_CONSTRAINTS, Solver, find_solver
from remu_dist.bench.solvers.ours import optimizer_for
from remu_dist.bench.task import Setting, Task
from remu_dist.config.document import prefixed, read_document
from remu_dist.config.run_table import merged_run
from remu_dist.errors import InputError, mistake
from remu_dist.runtime.settings import SETTINGS_KEYWORDS, Settings

CAMPAIGN_RUN_KEYS = SETTINGS_KEYWORDS - {"force"}
MOST_RUNS = 1_000_000
# The budget is only for solvers that never stop: it is twice our own default.
BILL_DEFAULTS = {"budget": 1000, "tolerances": [1e-3]}


@dataclass(frozen=True)
class Campaign:
    cases: list[Case]
    tolerances: list[float]  # loosest first
    settings: Settings
    billed: bool


def load_campaign(path: Path, overrides: Mapping[str, Any]) -> Campaign:
    with prefixed(f"{path}: "):
        file, folder = read_document(path, CampaignFile), path.absolute().parent
        run = merged_run(path, file.run, CAMPAIGN_RUN_KEYS, overrides)
        with prefixed("run."):
            settings = Settings.checked(run, on_ray=True)
        problems, measure = chosen_problems(file.problems, folder), file.measure
        forms = chosen_forms(file.problems.forms, list(problems))
        if billed := measure.cost == "bill":
            measure = _for_the_bill(measure, list(problems), forms)
        solvers = {
            label: _solver(f"solvers.{label}", entry, list(problems), folder, billed)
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
            (BilledCase if billed else Case)(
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
        return Campaign(cases, tolerances, settings, billed)


def _limit(measure: MeasureSection, setting: Setting, problem: Problem) -> float:
    if setting.workers > 1 and measure.cost != "bill":
        return float(measure.horizon)
    return float(measure.max_evals or measure.budget * (len(problem.x0) + 1))


def _for_the_bill(
    measure: MeasureSection, problems: list[Problem], forms: list[str]
) -> MeasureSection:
    """With the bill's own defaults, and nothing that it cannot judge."""
    given = measure.model_fields_set
    if "horizon" in given:
        raise mistake("measure.horizon", measure.horizon, "none with the bill; set budget instead")
    if "tolerances" in given and len(set(measure.tolerances)) > 1:
        raise mistake("measure.tolerances", measure.tolerances, "only one with the bill")
    if "nondiff" in forms:
        raise mistake("problems.forms", "nondiff", "another with the bill: its best is not known")
    if unknown := [problem.name for problem in problems if problem.best is None]:
        raise mistake("problems.include", unknown[0], "a problem with a best value, for the bill")
    if unjudged := [each.name for each in problems if is_constrained(each) or each.outer]:
        allowed = "a problem without constraints, limits or an outer function, for the bill"
        raise mistake("problems.include", unjudged[0], allowed)
    defaults = {key: value for key, value in BILL_DEFAULTS.items() if key not in given}
    return measure.model_copy(update=defaults)


def _solver(
    key: str, entry: dict[str, Any], problems: list[Problem], folder: Path, billed: bool
) -> Solver:
    options = dict(entry)
    name = options.pop("solver", OURS)
    solver = find_solver(f"{key}.solver", str(name), options, folder, billed)
    constrained = [problem.name for problem in problems if is_constrained(problem)]
    if constrained and name in PEERS and name not in TAKE_CONSTRAINTS:
        allowed = f"one of {', '.join([OURS, *TAKE_CONSTRAINTS])}, or your own"
        raise mistake(f"{key}.solver", name, f"{allowed}, since {constrained[0]} has constraints")
    if name == OURS:
        for problem in problems:
            task = Task(Form(_stand_in(problem)), Setting(1, 0), 0, 1, 0)
            with prefixed(f"{key}."):
                optimizer_for(task, options, billed)
    return solver


def _stand_in(problem: Problem) -> Problem:
    """Stated alike, but with nothing to simulate."""
    returned = (0, problem.limit_scales) if problem.limits else 0
    return Problem(
        problem.name,
        problem.x0,
        value=lambda _: returned,
        bounds=problem.bounds,
        constraints=problem.constraints,
        limits=problem.limits,
        outer=problem.outer and (lambda _: 0),
    )
