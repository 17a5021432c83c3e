"""From [parameters] to those that are searched, and those that are derived from them."""

import math
from collections.abc import Mapping

from scipy.optimize import Bounds, LinearConstraint

from remu_dist.errors import InputError
from remu_dist.expressions import Derived
from remu_dist.solver.problem import limits
from remu_dist.solver.problem.space import Space, check_range
from remu_dist.study.schema import ParameterSection, StudyFile


def derived_of(study: StudyFile) -> Derived:
    texts = {}
    for name, each in study.parameters.items():
        key = f"parameters.{name}"
        if each.expr is not None:
            _refuse_all_but_expr(name, each)
            texts[name] = each.expr
        elif each.start is None:
            raise InputError(f"{key}.start: missing; expected a finite number")
        else:
            bounds_key = f"{key} (lower, upper)"
            check_range(f"{key}.start", bounds_key, each.start, each.lower, each.upper, each.log)
    if not (searched := _searched(study)):
        raise InputError("parameters: found only derived ones; expected one or more with a start")
    return Derived.checked(texts, list(searched), key="parameters.{}.expr")


def space_of(study: StudyFile, derived: Derived, linear: Mapping[str, LinearConstraint]) -> Space:
    searched = _searched(study)
    columns = ((each.start, each.lower, each.upper, each.log) for each in searched.values())
    start, lower, upper, log = zip(*columns, strict=True)
    space = Space.checked(
        start, Bounds(lower, upper), list(searched), log, as_pairs=False, constraints=linear or None
    )
    limits.check_parameters(space.dimension)
    values = derived.by_name(space.start)
    for name in derived.expressions:
        if math.isnan(values[name]):
            raise InputError(
                f"parameters.{name}.expr: {derived.texts[name][:120]} is undefined, or too large, "
                "at the start"
            )
    return space


def scale_of(study: StudyFile) -> list[float | None] | None:
    given = [each.scale for each in _searched(study).values()]
    return given if any(given) else None


def priors_of(study: StudyFile) -> dict[str, tuple[float, float]] | None:
    priors = {name: each.prior for name, each in study.parameters.items() if each.prior}
    return {name: (prior.mean, prior.sigma) for name, prior in priors.items()} or None


def _searched(study: StudyFile) -> dict[str, ParameterSection]:
    return {name: each for name, each in study.parameters.items() if each.expr is None}


def _refuse_all_but_expr(name: str, section: ParameterSection) -> None:
    if others := sorted(section.model_fields_set - {"expr"}):
        hint = f'. To bound it, write a line like limit = "{name} >= 0" under [constraints]'
        raise InputError(
            f"parameters.{name}: found {' and '.join(others)} beside expr; expected expr alone"
            + (hint if {"lower", "upper"} & set(others) else "")
        )
