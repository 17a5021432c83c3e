"""From [constraints] to linear constraints on the parameters, and limits on outputs."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

from remu_dist.errors import InputError, mistake
from remu_dist.expressions import Derived
from remu_dist.expressions.linear import Combination, combination_of, sum_of
from remu_dist.expressions.parser import parse_comparison
from remu_dist.expressions.spelling import text_of
from remu_dist.expressions.tree import Expression
from remu_dist.study.schema import StudyFile

Range = tuple[float, float]


class Form(Enum):
    LINEAR = auto()  # in the parameters
    LIMIT = auto()  # on one of [outputs]
    COMPUTED = auto()  # anything else: it becomes an output itself


class Constraint(NamedTuple):
    """Numbers that are only added are in the limits, so a store outlives a change in them."""

    name: str
    form: Form
    quantity: Combination  # with no constant
    lower: float
    upper: float

    def __str__(self) -> str:
        return comparison(text_of(self.quantity.varying_part), self.lower, self.upper)


def comparison(quantity: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{quantity} == {upper:.12g}"
    if upper == math.inf:
        return quantity if lower == -math.inf else f"{quantity} >= {lower:.12g}"
    return ("" if lower == -math.inf else f"{lower:.12g} <= ") + f"{quantity} <= {upper:.12g}"


@dataclass
class Constraints:
    """All that a study asks of its answer, beside the bounds."""

    understood: list[Constraint] = field(default_factory=list)
    linear: dict[str, LinearConstraint] = field(default_factory=dict)
    computed: dict[str, Expression] = field(default_factory=dict)
    limits: dict[str, Range] = field(default_factory=dict)  # of [outputs], then of those computed


def constraints_of(study: StudyFile, derived: Derived) -> Constraints:
    found, reading = Constraints(), _Reading(study, derived)
    for name, output in study.outputs.items():
        if name in study.parameters:
            raise InputError(f"outputs.{name}: a parameter has that name already")
        _narrow(found.limits, f"outputs.{name}", name, output.lower, output.upper)
    taken = set(study.outputs)
    for title, text in study.constraints.items():
        key = f"constraints.{title}"
        for each in reading.constraints(key, title, text):
            found.understood.append(each)
            if each.form is Form.LIMIT:
                _narrow(found.limits, key, str(*each.quantity.terms), each.lower, each.upper)
                continue
            if each.name in taken:
                raise InputError(f"{key}: an output or a constraint is called {each.name} already")
            taken.add(each.name)
            if each.form is Form.LINEAR:
                row = np.array([each.quantity.terms.get(n, 0.0) for n in derived.parameters])
                found.linear[each.name] = LinearConstraint(row, each.lower, each.upper)
            else:
                found.computed[each.name] = each.quantity.varying_part
                found.limits[each.name] = each.lower, each.upper
    return found


def _narrow(limits: dict[str, Range], key: str, name: str, lower: float, upper: float) -> None:
    before = limits.get(name, (-math.inf, math.inf))
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise mistake(f"{key} (lower, upper)", (lower, upper), "lower <= upper, with room between")
    if lower > before[1] or upper < before[0]:
        raise InputError(f"{key}: it contradicts {comparison(name, *before)}")
    limits[name] = max(lower, before[0]), min(upper, before[1])


class _Reading:
    def __init__(self, study: StudyFile, derived: Derived) -> None:
        self._known = dict.fromkeys([*study.parameters, *study.outputs])
        self._outputs, self._parameters = study.outputs, set(derived.parameters)
        fixed = {
            name: Combination(each.lower, {})
            for name, each in study.parameters.items()
            if each.lower == each.upper
        }
        # A product with a fixed parameter is linear too, but is read so only where that is needed.
        starts = ({}, fixed) if study.constraints else ()
        self._meanings = [_with_derived(derived, start, self._parameters) for start in starts]

    def constraints(self, key: str, title: str, text: str) -> Iterator[Constraint]:
        """One for `0 <= a - b <= 1`, and two for `a <= b <= c`."""
        sides, relations = parse_comparison(key, text, self._known)
        merged: list[Constraint] = []
        for (left, right), relation in zip(pairwise(sides), relations, strict=True):
            new = self._link(key, text, left, relation, right)
            if merged and (last := merged[-1]).quantity == new.quantity:
                lower, upper = max(last.lower, new.lower), min(last.upper, new.upper)
                if lower > upper:
                    raise mistake(key, text, "comparisons that do not contradict each other")
                merged[-1] = last._replace(lower=lower, upper=upper)
            else:
                merged.append(new)
        for number, each in enumerate(merged, 1):
            yield each._replace(name=title if len(merged) == 1 else f"{title}.{number}")

    def _link(
        self, key: str, text: str, left: Expression, relation: str, right: Expression
    ) -> Constraint:
        if isinstance(left, float):
            left, relation, right = right, {"<=": ">=", ">=": "<="}.get(relation, relation), left
        form, difference = self._difference(left, right)
        if not difference.is_finite:
            raise mistake(key, text, "no number that is undefined or too large")
        if not difference.terms:
            raise mistake(key, text, "a comparison that depends on a free parameter or an output")
        limit, terms = 0.0 - difference.constant, difference.terms
        is_upper, is_lower = relation != ">=", relation != "<="
        if form is Form.LIMIT:
            ((name, factor),) = terms.items()
            limit, terms = limit / factor, {name: 1.0}
            is_upper, is_lower = (is_upper, is_lower) if factor > 0 else (is_lower, is_upper)
        lower, upper = limit if is_lower else -math.inf, limit if is_upper else math.inf
        return Constraint("", form, Combination(0.0, terms), lower, upper)

    def _difference(self, left: Expression, right: Expression) -> tuple[Form, Combination]:
        def under(meanings: Mapping[str, Combination]) -> Combination:
            subtracted = combination_of(right, meanings).times(-1)
            return sum_of([combination_of(left, meanings), subtracted])

        for difference in map(under, self._meanings):
            if difference.terms.keys() <= self._parameters:
                return Form.LINEAR, difference
            if len(difference.terms) == 1 and difference.terms.keys() <= self._outputs.keys():
                return Form.LIMIT, difference
        return Form.COMPUTED, under({})


def _with_derived(
    derived: Derived, start: Mapping[str, Combination], parameters: Collection[str]
) -> dict[str, Combination]:
    """What each derived parameter comes to, if it is linear."""
    meanings = dict(start)
    for name, expression in derived.expressions.items():
        meaning = combination_of(expression, meanings)
        if all(term in parameters for term in meaning.terms):
            meanings[name] = meaning
    return meanings
