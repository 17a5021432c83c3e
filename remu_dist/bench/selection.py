"""The problems and forms that a campaign file asks for."""

import os
from fnmatch import fnmatchcase
from functools import cache
from itertools import product
from pathlib import Path

from remu_dist.bench.problems import nist
from remu_dist.bench.problems.cutest import sets
from remu_dist.bench.problems.forms import FORMS, Form
from remu_dist.bench.problems.more_wild import more_wild
from remu_dist.bench.problems.problem import Problem, as_scalar
from remu_dist.bench.schema import ProblemsSection
from remu_dist.bench.solvers import digest_of
from remu_dist.config.imports import import_named
from remu_dist.errors import InputError, mistake

NIST_VARIABLE = "REMU_NIST"
INCLUDE = "problems.include"


def chosen_problems(section: ProblemsSection, folder: Path) -> dict[Problem, str]:
    """Each with a digest of the user's code or files that define it."""
    problems = _included(section, folder)
    names = [problem.name for problem in problems]
    if twice := [name for name in names if names.count(name) > 1]:
        raise mistake(INCLUDE, twice[0], "each problem's name only once")
    unwanted = {
        problem
        for pattern in section.exclude
        for problem in _matching("problems.exclude", pattern, list(problems), "a pattern")
    }
    if len(unwanted) == len(problems):
        raise mistake("problems.exclude", section.exclude, "patterns that leave some problem")
    kept = {problem: version for problem, version in problems.items() if problem not in unwanted}
    if section.scalar:
        return {as_scalar(problem): f"{version} scalar" for problem, version in kept.items()}
    return kept


def _included(section: ProblemsSection, folder: Path) -> dict[Problem, str]:
    problems: dict[Problem, str] = {}
    built_in = more_wild()
    regressions = cache(lambda: _regressions(section.nist, folder))
    constrained = cache(sets.cutest_problem)  # two patterns may match one problem
    for entry in section.include:
        if ":" in entry:
            found, sources = import_named(INCLUDE, entry, folder)
            listed = list(found) if isinstance(found, list | tuple) else [found]
            if not listed or not all(isinstance(each, Problem) for each in listed):
                raise mistake(INCLUDE, entry, "a remu_dist.bench.Problem, or a list of them")
            version = digest_of(sources)
        elif entry.startswith(nist.PREFIX):
            listed, version = regressions()
            listed = _matching(INCLUDE, entry, listed, "a pattern")
        elif entry.startswith(sets.PREFIXES):
            names = _matching_names(INCLUDE, entry, list(sets.references()), "a pattern")
            version = sets.version(INCLUDE)
            listed = [constrained(name) for name in names]
        else:
            groups = ", ".join(f'"{prefix}*"' for prefix in (nist.PREFIX, *sets.PREFIXES))
            allowed = f'"more-wild", {groups}, "file.py:name", or a pattern'
            listed = _matching(INCLUDE, "*" if entry == "more-wild" else entry, built_in, allowed)
            version = "more-wild"
        problems |= dict.fromkeys(listed, version)
    return problems


def _regressions(named: str | None, folder: Path) -> tuple[list[Problem], str]:
    if named is not None:
        key, place = "problems.nist", folder / Path(named).expanduser()
    elif variable := os.environ.get(NIST_VARIABLE):
        key, place = NIST_VARIABLE, Path(variable)
    else:
        raise InputError(
            "problems.nist: missing; expected the folder with the .dat files of NIST's nonlinear "
            f"regressions, here or in the environment variable {NIST_VARIABLE}"
        )
    return nist.nist_problems(key, place), digest_of(sorted(place.glob("*.dat")))


def _matching(key: str, pattern: str, problems: list[Problem], allowed: str) -> list[Problem]:
    names = _matching_names(key, pattern, [problem.name for problem in problems], allowed)
    return [problem for problem in problems if problem.name in names]


def _matching_names(key: str, pattern: str, names: list[str], allowed: str) -> list[str]:
    if matches := [name for name in names if fnmatchcase(name, pattern)]:
        return matches
    raise mistake(key, pattern, f"{allowed} for: {', '.join(names)}")


def chosen_forms(names: list[str], problems: list[Problem]) -> list[str]:
    forms = list(FORMS if names == ["all"] else dict.fromkeys(names))
    for problem, form in product(problems, forms):
        try:
            Form(problem, form)
        except InputError as error:
            raise InputError(f"problems.forms:{str(error).partition(':')[2]}") from None
    return forms
