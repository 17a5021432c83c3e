"""An expression as a constant plus multiples of its terms, which shows whether it is linear."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from remu_dist.expressions.tree import Expression, Operation, value_of


class Combination(NamedTuple):
    constant: float
    terms: dict[Expression, float]  # the factor of each name, and of each part that is not linear

    def times(self, factor: float) -> Combination:
        terms = {term: own * factor for term, own in self.terms.items() if factor}
        return Combination(self.constant * factor, terms)

    @property
    def is_finite(self) -> bool:
        return all(map(math.isfinite, (self.constant, *self.terms.values())))

    @property
    def varying_part(self) -> Expression:
        parts = (t if by == 1 else Operation("*", (by, t)) for t, by in self.terms.items())
        return Operation("+", tuple(parts))


def combination_of(expression: Expression, meanings: Mapping[str, Combination]) -> Combination:
    """A name in `meanings` is replaced by what it means there."""
    if isinstance(expression, str):
        return meanings.get(expression, Combination(0.0, {expression: 1.0}))
    if not isinstance(expression, Operation):
        return Combination(expression, {})
    operator = expression.operator
    parts = [combination_of(operand, meanings) for operand in expression.operands]
    varying = [part for part in parts if part.terms]
    constants = tuple(part.constant for part in parts if not part.terms)
    if not varying:
        return Combination(value_of(Operation(operator, constants), {}), {})
    if operator == "+":
        return sum_of(parts)
    if operator == "*" and len(varying) == 1:
        return varying[0].times(math.prod(constants))
    if operator == "/" and not parts[1].terms and parts[1].constant:
        return parts[0].times(1 / parts[1].constant)
    if operator == "^" and parts[1] == (1, {}):
        return parts[0]
    return Combination(0.0, {expression: 1.0})


def sum_of(parts: Iterable[Combination]) -> Combination:
    constant, terms = 0.0, dict[Expression, float]()
    for part in parts:
        constant += part.constant
        for term, factor in part.terms.items():
            terms[term] = terms.get(term, 0.0) + factor
    return Combination(constant, {term: factor for term, factor in terms.items() if factor})
