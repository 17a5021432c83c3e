"""Parameters that are arithmetic on other parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

import numpy as np

from remu_dist.errors import InputError, mistake
from remu_dist.expressions.parser import parse
from remu_dist.expressions.tree import Expression, Gradient, gradient_of, names_in, value_of
from remu_dist.records import Array

LONGEST_IN_ALL = 1_000_000  # characters: they are worked through at every evaluation
MOST_TERMS = 1_000_000  # of one written out in full: only definitions that double get there


@dataclass(frozen=True)
class Derived:
    """Derived parameters, as functions of the array `x` of the others.

    Examples
    --------
    >>> derived = Derived.checked({"area": "width * height"}, ["width", "height"])
    >>> derived.values(np.array([2.0, 3.0])), derived.jacobian(np.array([2.0, 3.0]))
    (array([6.]), array([[3., 2.]]))
    """

    texts: dict[str, str] = field(hash=False)
    parameters: tuple[str, ...]
    expressions: dict[str, Expression] = field(compare=False, repr=False)  # each after its parts

    @classmethod
    def checked(
        cls, texts: Mapping[str, str], parameters: Sequence[str], key: str = "derived.{}"
    ) -> Derived:
        """Parse the definitions, which may use each other in any order.

        Parameters
        ----------
        texts
            The expression of each derived parameter, by name.
        parameters
            The names of the entries of `x`.
        key
            What messages call a definition, with ``{}`` for its name.

        Raises
        ------
        InputError
            For bad syntax, an unknown name, a cycle, or an oversized expression.
        """
        if not isinstance(texts, Mapping) or not all(isinstance(n, str) and n for n in texts):
            raise mistake("derived", texts, "expressions by name, such as {'k2': '2 * k1'}")
        known, parsed, length = dict.fromkeys([*parameters, *texts]), {}, 0
        for name in texts.keys() & set(parameters):
            raise InputError(f"{key.format(name)}: a parameter has that name already")
        for name, text in texts.items():
            parsed[name] = parse(key.format(name), text, known)
            if (length := length + len(text)) > LONGEST_IN_ALL:
                most = f"at most {LONGEST_IN_ALL:,} characters"
                raise InputError(f"{key.format(name)}: the expressions are too long in all; {most}")
        return cls(dict(texts), tuple(parameters), _in_order(parsed, key))

    @property
    def names(self) -> tuple[str, ...]:
        """In the order in which they were given."""
        return tuple(self.texts)

    def by_name(self, x: Array) -> dict[str, float]:
        """The parameters, and then the derived ones."""
        values = dict(zip(self.parameters, map(float, x), strict=True))
        values |= dict.fromkeys(self.texts, math.nan)
        for name, expression in self.expressions.items():
            values[name] = value_of(expression, values)
        return values

    def values(self, x: Array) -> Array:
        """One for each of `names`. It is NaN where it is undefined, or overflows."""
        values = self.by_name(x)
        return np.array([values[name] for name in self.texts], float)

    def jacobian(self, x: Array) -> Array:
        """Exact derivatives: a row for each of `names`, and a column for each parameter.

        One that does not exist is NaN. At a kink of abs, min or max it is that of one side.
        """
        values, gradients = self.by_name(x), dict[str, Gradient]()
        for name, expression in self.expressions.items():
            gradients[name] = gradient_of(expression, values, gradients)
        columns = {name: at for at, name in enumerate(self.parameters)}
        jacobian = np.zeros((len(self.texts), len(columns)))
        for row, name in zip(jacobian, self.texts, strict=True):
            row[[columns[each] for each in gradients[name]]] = list(gradients[name].values())
        return np.where(np.isfinite(jacobian), jacobian, np.nan)


def _in_order(parsed: Mapping[str, Expression], key: str) -> dict[str, Expression]:
    uses = {name: list(names_in(expression)) for name, expression in parsed.items()}
    try:
        order = [name for name in TopologicalSorter(uses).static_order() if name in parsed]
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = " -> ".join(cycle if len(cycle) < 12 else [*cycle[:10], "...", cycle[-1]])
        message = f"{key.format(cycle[0])}: it depends on itself, in the cycle {path}"
        raise InputError(message) from None
    terms: dict[str, int] = {}
    for name in order:
        terms[name] = sum(terms.get(each, 1) for each in uses[name])
        if terms[name] > MOST_TERMS:
            raise InputError(
                f"{key.format(name)}: too large; with the definitions that it uses written out, "
                f"it has over {MOST_TERMS:,} terms"
            )
    return {name: parsed[name] for name in order}
