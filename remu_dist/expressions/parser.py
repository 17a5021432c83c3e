"""From text to an expression. The grammar has arithmetic in it and nothing else."""

import math
import re
from collections.abc import Collection
from difflib import get_close_matches
from textwrap import shorten
from typing import NamedTuple

from remu_dist.errors import InputError, mistake
from remu_dist.expressions.tree import EXTREMES, FUNCTIONS, Expression, Operation, value_of

LONGEST = 10_000  # characters: room for a sum of a thousand parameters
DEEPEST = 40  # brackets, calls and powers within each other, well inside Python's stack
RELATIONS = ("<=", ">=", "==")
SPELLINGS = {"**": "^", "−": "-", "×": "*", "≤": "<=", "≥": ">="}
TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|`(?P<quoted>[^`]+)`|(?P<sign>\*\*|[<>=!]=|\S)"
)


class Token(NamedTuple):
    kind: str  # a group of TOKEN, or "end"
    text: str
    place: int


def parse(key: str, text: object, known: Collection[str]) -> Expression:
    """Raises `InputError`, under `key`, unless it is arithmetic on the `known` names."""
    parser = _Parser(key, text, known)
    expression = parser.sum()
    parser.finish("an operator: + - * / or ^")
    return expression


def parse_comparison(
    key: str, text: object, known: Collection[str]
) -> tuple[list[Expression], list[str]]:
    """The two or more sides of a chain such as `0 <= a - b <= 1`, and the relations between."""
    parser = _Parser(key, text, known)
    sides, relations = [parser.sum()], []
    while relation := parser.take(*RELATIONS):
        relations.append(relation)
        sides.append(parser.sum())
    allowed = "an operator, or one of <=, >= and =="
    parser.finish(allowed)
    if not relations:
        raise mistake(key, text, 'a comparison with <=, >= or ==, such as "a + b <= 1"')
    return sides, relations


class _Parser:
    """Recursive descent, with Python's precedence: -a^2 is -(a^2), and a^b^c is a^(b^c)."""

    def __init__(self, key: str, text: object, known: Collection[str]) -> None:
        if not isinstance(text, str):
            raise mistake(key, text, 'arithmetic as text, such as "2 * k1"')
        if len(text) > LONGEST:
            raise InputError(f"{key}: too long, at {len(text):,} characters; at most {LONGEST:,}")
        self._key, self._text, self._known = key, text, known
        self._tokens = [*map(_token, TOKEN.finditer(text)), Token("end", "", len(text))]
        self._at = self._depth = 0

    def take(self, *signs: str) -> str | None:
        kind, text, _ = self._tokens[self._at]
        if kind != "sign" or text not in signs:
            return None
        self._at += 1
        return text

    def finish(self, allowed: str) -> None:
        if self._tokens[self._at].kind != "end":
            raise self._unexpected(allowed)

    def sum(self) -> Expression:
        terms = [self._product()]
        while sign := self.take("+", "-"):
            terms.append(self._product() if sign == "+" else self._negated(self._product()))
        return self._joined("+", terms)

    def _product(self) -> Expression:
        above, below = [self._signed()], list[Expression]()
        while sign := self.take("*", "/"):
            (above if sign == "*" else below).append(self._signed())
        product = self._joined("*", above)
        if below and (divisor := self._joined("*", below)) == 0:
            raise mistake(self._key, self._text, "no division by zero")
        return self._operation("/", product, divisor) if below else product

    def _signed(self) -> Expression:
        self._depth += 1
        if self._depth > DEEPEST:
            raise InputError(f"{self._key}: nested too deeply; at most {DEEPEST} levels")
        if sign := self.take("+", "-"):
            found = self._signed() if sign == "+" else self._negated(self._signed())
        else:
            found = self._operand()
            if self.take("^"):
                found = self._operation("^", found, self._signed())
        self._depth -= 1
        return found

    def _operand(self) -> Expression:
        if self.take("("):
            inner = self.sum()
            self._close()
            return inner
        kind, text, _ = self._tokens[self._at]
        if kind in {"sign", "end"}:
            raise self._unexpected("a number, a name or (")
        self._at += 1
        if kind == "number":
            return self._finite(float(text))
        if kind == "name" and self.take("("):
            return self._call(text)
        if text in self._known:
            return text
        if text == "pi":
            return math.pi
        raise self._unknown(text)

    def _call(self, name: str) -> Expression:
        if name not in FUNCTIONS and name not in EXTREMES:
            functions = ", ".join([*FUNCTIONS, *EXTREMES])
            raise InputError(f"{self._key}: unknown function {name!r}; expected one of {functions}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self._close()
        if (len(arguments) > 1) != (name in EXTREMES):
            count = "two or more arguments" if name in EXTREMES else "one argument"
            raise mistake(self._key, self._text, f"{count} for {name}")
        return self._operation(name, *arguments)

    def _close(self) -> None:
        if not self.take(")"):
            raise self._unexpected("an operator or )")

    def _negated(self, expression: Expression) -> Expression:
        return self._operation("*", -1.0, expression)

    def _joined(self, operator: str, operands: list[Expression]) -> Expression:
        return self._operation(operator, *operands) if len(operands) > 1 else operands[0]

    def _operation(self, operator: str, *operands: Expression) -> Expression:
        """One on numbers alone is done now, so that a mistake in it is found now."""
        operation = Operation(operator, operands)
        if all(isinstance(operand, float) for operand in operands):
            return self._finite(value_of(operation, {}))
        return operation

    def _finite(self, number: float) -> float:
        if not math.isfinite(number):
            raise mistake(self._key, self._text, "no number that is undefined or too large")
        return number

    def _unexpected(self, allowed: str) -> InputError:
        kind, text, place = self._tokens[self._at]
        found = "the end" if kind == "end" else f"{text[:40]!r} at character {place + 1}"
        near = self._text[max(0, place - 50) : place + 50]
        return InputError(f"{self._key}: found {found} of {near!r}; expected {allowed}")

    def _unknown(self, name: str) -> InputError:
        odd = (each for each in self._known if not each.isidentifier() and each in self._text)
        if whole := next((each for each in odd if name in each), None):
            hint = f". Write `{whole}` between backticks, since it is not a plain name"
        elif close := get_close_matches(name, list(self._known), n=1):
            hint = f" (did you mean {close[0]!r}?)"
        else:
            hint = f"; expected one of {shorten(', '.join(self._known), 200, placeholder=' ...')}"
        return InputError(f"{self._key}: unknown name {name[:80]!r}{hint}")


def _token(found: re.Match[str]) -> Token:
    kind = str(found.lastgroup)
    text = SPELLINGS.get(found[kind], found[kind]) if kind == "sign" else found[kind]
    return Token(kind, text, found.start())
