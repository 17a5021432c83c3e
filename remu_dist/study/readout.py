"""From what one evaluation has left to its outputs: the value or residuals, then the others."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from remu_dist.expressions.spelling import text_of
from remu_dist.expressions.tree import Expression, names_in, value_of
from remu_dist.records import Array
from remu_dist.simulation.evaluate import SimulationError, as_outputs
from remu_dist.study.gauges import Gauge
from remu_dist.study.observations import Observations
from remu_dist.study.outputs import Output
from remu_dist.tables.table import Table, TableError

RETURNED = "what the function returned"
MAIN_KEYS = ("value", "residuals")  # in a returned mapping
NO_SECOND = object()


@dataclass(frozen=True)
class Readout:
    """Each part comes from its file if it names one, else from what was returned or printed."""

    is_function: bool
    output: Output  # read only if there are no observations and no `objective`
    observations: list[Observations]
    gauges: list[Gauge]
    computed: Mapping[str, Expression]  # the outputs that constraints need
    objective: Expression | None

    @property
    def files(self) -> list[str]:
        outputs = [self.output, *(each.output for each in self.observations)]
        outputs += [gauge.output for gauge in self.gauges]
        return [each.file for each in outputs if each.file]

    @property
    def names_used(self) -> set[str]:
        expressions = [*self.computed.values(), self.objective]
        return {name for each in expressions if each is not None for name in names_in(each)}

    def is_returned(self, output: Output) -> bool:
        return self.is_function and output.file is None

    def __call__(self, parameters: Mapping[str, float], returned: object, folder: Path) -> Array:
        first, second = self._parts(returned)
        try:
            gauged = dict(self._gauged(first, second, folder))
            values = {**parameters, **gauged}
            main = self._main(values, first, folder)
        except TableError as error:
            raise SimulationError(str(error)) from None
        computed = [defined(f"the constraint {n}", e, values) for n, e in self.computed.items()]
        return np.concatenate([main, list(gauged.values()), computed])

    def _parts(self, returned: Any) -> tuple[object, object]:
        """A pair is (value, residuals or table; outputs), unless the first is not asked of it."""
        if not any(self.is_returned(gauge.output) for gauge in self.gauges):
            return returned, NO_SECOND
        sources = [each.output for each in self.observations] or [self.output]
        wants_first = self.objective is None and any(map(self.is_returned, sources))
        kinds = tuple if self.observations else tuple | list  # a list of two rows is a table
        if wants_first and isinstance(returned, kinds) and len(returned) == 2:
            return returned[0], returned[1]
        if wants_first and not self.observations:
            is_mapping = isinstance(returned, Mapping)
            if len(keys := [key for key in MAIN_KEYS if is_mapping and key in returned]) != 1:
                raise SimulationError(
                    "returned no objective beside the outputs; expected a pair (value or "
                    "residuals, outputs), or a dict that also has 'value' or 'residuals'. "
                    "Or name an output as run.objective"
                )
            return returned[keys[0]], returned
        return returned, NO_SECOND if wants_first else returned

    def _main(self, values: Mapping[str, float], returned: object, folder: Path) -> Array:
        if self.objective is not None:
            return np.array([defined("the objective", self.objective, values)])
        if self.observations:
            return np.concatenate([self._residuals(e, returned, folder) for e in self.observations])
        main = (
            as_outputs(returned) if self.is_returned(self.output) else self.output.numbers(folder)
        )
        if not len(main) and (self.gauges or self.computed):  # they must not be taken for it
            raise SimulationError("returned no value and no residuals")
        return main

    def _residuals(self, observations: Observations, returned: object, folder: Path) -> Array:
        output = observations.output
        if self.is_returned(output):
            return observations.residuals(output.table_in(returned))
        return observations.residuals(output.table(folder, observations.wanted))

    def _gauged(self, first: object, second: Any, folder: Path) -> Iterator[tuple[str, float]]:
        second, tables = self._named(second), dict[str, Table]()
        for gauge in self.gauges:
            output = gauge.output
            if self.is_returned(output):
                yield gauge.name, _in_either(gauge, first, second)
            elif (found := output.json(folder)) is not None:
                yield gauge.name, gauge.in_structure(found, output.name)
            else:  # a long table is read once, for all its gauges
                table = tables.get(place := repr(output))
                if table is None or None in map(table.find, gauge.wanted):
                    table = tables[place] = output.table(folder, gauge.wanted)
                yield gauge.name, gauge.in_table(table)

    def _named(self, second: Any) -> object:
        """Plain numbers stand for the outputs that say no more than their limits, in order."""
        if second is NO_SECOND or isinstance(second, Mapping) or hasattr(second, "reset_index"):
            is_labelled = getattr(second, "ndim", None) == 1  # a Series
            return dict(second) if is_labelled else second
        try:
            numbers = as_outputs(second).tolist()
        except SimulationError:
            return second
        names = [g.name for g in self.gauges if g.is_bare and self.is_returned(g.output)]
        if len(numbers) != len(names):
            raise SimulationError(
                f"returned {len(numbers)} further outputs; expected a dict of them by name, "
                f"or {len(names)} numbers: {', '.join(names)}"
            )
        return dict(zip(names, numbers, strict=True))


def _in_either(gauge: Gauge, first: object, second: object) -> float:
    """The second part of a pair has the last word. The first may be a table that has it."""
    column = gauge.wanted[0]
    is_in_first = _has(first, column) and not _has(second, column)
    return gauge.in_structure(first if second is NO_SECOND or is_in_first else second, RETURNED)


def _has(found: Any, column: str) -> bool:
    if isinstance(found, list | tuple):  # of rows
        found = found[0] if found else None
    names = getattr(getattr(found, "dtype", None), "names", None) or getattr(found, "columns", ())
    return column in (found if isinstance(found, Mapping) else names)


def defined(what: str, expression: Expression, values: Mapping[str, float]) -> float:
    """Its value. If it has none, the evaluation fails."""
    if math.isnan(value := value_of(expression, values)):
        names = list(dict.fromkeys(names_in(expression)))[:10]
        where = ", ".join(f"{name} = {values[name]:.6g}" for name in names)
        text = text_of(expression)[:200]
        raise SimulationError(f"{what}, {text}, is undefined or too large at {where}")
    return value
