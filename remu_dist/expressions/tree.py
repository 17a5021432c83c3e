"""A parsed expression, with its value and its derivatives. What is undefined is NaN."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import mul, truediv
from typing import NamedTuple

Gradient = dict[str, float]  # by name, without the names that play no part


@dataclass(frozen=True)
class Operation:
    """Sums and products take any number of operands, so a long one makes no deep tree."""

    operator: str  # "+", "*", "/", "^" or a function's name
    operands: tuple[Expression, ...]


Expression = float | str | Operation  # a number, a name, or an operation


class Function(NamedTuple):
    value: Callable[[float], float]
    slope: Callable[[float], float]


FUNCTIONS = {
    "abs": Function(abs, lambda a: math.copysign(1, a)),
    "sqrt": Function(math.sqrt, lambda a: 0.5 / math.sqrt(a)),
    "exp": Function(math.exp, math.exp),
    "log": Function(math.log, lambda a: 1 / a),
    "log10": Function(math.log10, lambda a: 1 / (a * math.log(10))),
    "sin": Function(math.sin, math.cos),
    "cos": Function(math.cos, lambda a: -math.sin(a)),
    "tan": Function(math.tan, lambda a: 1 + math.tan(a) ** 2),
    "atan": Function(math.atan, lambda a: 1 / (1 + a * a)),
    "tanh": Function(math.tanh, lambda a: 1 - math.tanh(a) ** 2),
}
EXTREMES = ("min", "max")


def names_in(expression: Expression) -> Iterator[str]:
    """Each as often as it is written."""
    if isinstance(expression, str):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from names_in(operand)


def value_of(expression: Expression, values: Mapping[str, float]) -> float:
    if isinstance(expression, Operation):
        return _applied(expression.operator, [value_of(o, values) for o in expression.operands])
    return values[expression] if isinstance(expression, str) else expression


def gradient_of(
    expression: Expression, values: Mapping[str, float], gradients: Mapping[str, Gradient]
) -> Gradient:
    """By the chain rule. A name that is not in `gradients` is a variable. A kink gets one side."""
    if isinstance(expression, str):
        return gradients.get(expression, {expression: 1.0})
    total: Gradient = {}
    if isinstance(expression, Operation):
        numbers = [value_of(operand, values) for operand in expression.operands]
        slopes = _slopes(expression.operator, numbers)
        for operand, slope in zip(expression.operands, slopes, strict=True):
            if slope or expression.operator not in EXTREMES:  # the others there play no part
                for name, inner in gradient_of(operand, values, gradients).items():
                    total[name] = total.get(name, 0.0) + slope * inner
    return total


def _applied(operator: str, numbers: Sequence[float]) -> float:
    if any(map(math.isnan, numbers)):  # min, max and a power of 0 would hide it
        return math.nan
    match operator:
        case "+":
            return _defined(sum, numbers)
        case "*":
            return _defined(math.prod, numbers)
        case "/":
            return _defined(truediv, *numbers)
        case "^":  # of floats, so 9^9^9 overflows at once
            return _defined(math.pow, *numbers)
        case "min" | "max":
            return min(numbers) if operator == "min" else max(numbers)
    return _defined(FUNCTIONS[operator].value, *numbers)


def _slopes(operator: str, numbers: Sequence[float]) -> list[float]:
    """The derivative by each operand."""
    if math.isnan(value := _applied(operator, numbers)):
        return [math.nan] * len(numbers)
    match operator:
        case "+":
            return [1.0] * len(numbers)
        case "*":
            before = accumulate(numbers[:-1], mul, initial=1.0)
            after = list(accumulate(numbers[:0:-1], mul, initial=1.0))
            return list(map(mul, before, reversed(after)))
        case "/":
            return [1 / numbers[1], -value / numbers[1]]
        case "^":
            base, power = numbers
            by_base = power and power * _defined(math.pow, base, power - 1)
            return [by_base, value and value * _defined(math.log, base)]
        case "min" | "max":
            chosen = numbers.index(value)
            return [float(at == chosen) for at in range(len(numbers))]
    return [_defined(FUNCTIONS[operator].slope, *numbers)]


def _defined(function: Callable[..., float], *arguments: object) -> float:
    try:
        value = function(*arguments)
    except (ArithmeticError, ValueError):
        return math.nan
    return value if math.isfinite(value) else math.nan
