"""From an [observations] section and its file to what is fitted: rows, columns and σ."""

from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from remu_dist.errors import InputError, mistake
from remu_dist.records import Array
from remu_dist.study.observations import Column, Observations
from remu_dist.study.outputs import Output, dialect_of
from remu_dist.study.schema import ObservationsSection
from remu_dist.tables.dates import seconds_of
from remu_dist.tables.keys import Keys, keys_of
from remu_dist.tables.layout import is_value
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.read import read_table
from remu_dist.tables.table import Table, TableError

USUAL_FILLERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)


def observations_in(
    content: bytes, given: ObservationsSection, section: str, output: Output
) -> Observations:
    """`section` is its name in the study file, with a dot at the end."""
    wanted = [name for name in (given.key, *(given.columns or ())) if name is not None]
    try:
        table = read_table(content, given.file, dialect_of(given, section, by_hand=True), wanted)
        return _Reading(table, given, section).observations(output)
    except TableError as error:
        raise InputError(f"{section}file: {error}") from None


class _Reading:
    def __init__(self, table: Table, given: ObservationsSection, section: str) -> None:
        self._table, self._given, self._section = table, given, section
        self._notes: list[str] = []

    def observations(self, output: Output) -> Observations:
        table, given = self._table, self._given
        keys, pairs = self._keys(), self._chosen_columns()
        (rows,) = np.nonzero(self._past_the_warm_up(keys))
        values = {name: numbers_of(table, name, rows.tolist()) for name in pairs}
        is_measured = np.any([~np.isnan(each) for each in values.values()], axis=0)
        if not np.any(is_measured):
            raise TableError(
                f"{table.source}: found no values to fit; expected a column of numbers"
            )
        rows, columns = rows[is_measured], []
        for name, simulated_name in pairs.items():
            (own,) = np.nonzero(~np.isnan(observed := values[name][is_measured]))
            self._remark_on(name, observed[own])
            if len(own):
                sigma = self._sigma(name, rows[own], pairs)
                columns.append(Column(name, simulated_name, own, observed[own], sigma))
        return Observations(
            self._section,
            given.file,
            output,
            given.key,
            given.simulated_key or given.key,
            Keys(keys.kind, keys.values[rows], keys.zones),
            len(table),
            given.interpolate,
            columns,
            self._notes,
        )

    def _existing(self, key: str, name: str) -> int:
        if (at := self._table.find(name)) is None:
            allowed = f"a column of {self._table.source}: {', '.join(self._table.names)}"
            raise mistake(self._section + key, name, allowed)
        return at

    def _keys(self) -> Keys:
        given = self._given
        if given.key is None:
            for key in ("interpolate", "simulated_key"):
                if getattr(given, key):
                    raise InputError(f"{self._section}{key}: it needs {self._section}key")
            return Keys("numbers", np.arange(1.0, len(self._table) + 1))
        self._existing("key", given.key)
        keys = keys_of(self._table, given.key)
        if keys.kind == "names" and (given.interpolate or given.skip_before is not None):
            cells = self._table.column(given.key)
            row = next((at for at, cell in enumerate(cells) if not is_value(cell)), 0)
            settle = self._table.dialect.settle("dates", "their format, if they are dates")
            rest = f"; interpolate and skip_before need numbers or dates. {settle}"
            raise self._table.error(given.key, row, rest)
        return keys

    def _past_the_warm_up(self, keys: Keys) -> NDArray[np.bool_]:
        if (first := self._given.skip_before) is None:
            return np.ones(len(keys.values), bool)
        try:
            first = datetime.fromisoformat(first) if isinstance(first, str) else first
        except ValueError:
            first = None
        if first is None or isinstance(first, date) != (keys.kind == "dates"):
            allowed = "a date like 2013-01-01" if keys.kind == "dates" else "a number"
            raise mistake(f"{self._section}skip_before", self._given.skip_before, allowed)
        return keys.values >= (seconds_of(first) if isinstance(first, date) else first)

    def _chosen_columns(self) -> dict[str, str]:
        """The simulated name of each. By default: all that hold numbers, but the key and any σ."""
        table, given = self._table, self._given
        if names := given.columns:
            if len({self._existing("columns", name) for name in names}) < len(names):
                raise mistake(f"{self._section}columns", names, "each column once")
            return names if isinstance(names, dict) else {name: name for name in names}
        sigmas = given.sigma.values() if isinstance(given.sigma, dict) else [given.sigma]
        others = {self._existing("sigma", name) for name in sigmas if isinstance(name, str)}
        others |= {self._existing("key", given.key)} if given.key else set()
        pairs = {}
        for at, (name, cells) in enumerate(zip(table.names, table.cells, strict=True)):
            if at not in others and any(map(is_value, cells)):
                pairs[name] = name
            elif at not in others:
                self._notes.append(f"{table.source}: {name} holds no numbers, and is not fitted.")
        return pairs

    def _sigma(self, name: str, rows: NDArray[np.intp], fitted: dict[str, str]) -> Array:
        table, sigma = self._table, self._given.sigma
        if isinstance(sigma, dict):
            by_column = {self._existing("sigma", key): value for key, value in sigma.items()}
            if (sigma := by_column.get(self._existing("columns", name))) is None:
                allowed = f"one for each fitted column: {', '.join(fitted)}"
                raise mistake(f"{self._section}sigma", self._given.sigma, allowed)
        if not isinstance(sigma, str):
            return np.full(len(rows), sigma or 1.0)
        self._existing("sigma", sigma)
        values = numbers_of(table, sigma, rows.tolist())
        if len(bad := np.flatnonzero(~(values > 0))):
            raise table.error(sigma, rows[bad[0]], f"; expected the σ of {name}, above 0")
        return values

    def _remark_on(self, name: str, values: Array) -> None:
        source = self._table.source
        if not len(values):
            self._notes.append(f"{source}: {name} has no measurements, and is not fitted.")
        elif len(fillers := values[np.isin(values, USUAL_FILLERS)]):
            self._notes.append(
                f"{source}: {name} is fitted to {fillers[0]:g}. If that marks a gap, "
                f"set {self._section}missing = [{fillers[0]:g}]."
            )
