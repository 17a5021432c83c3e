"""One file of measurements, and the residuals of a simulated table against it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Series
from remu_dist.study import matching
from remu_dist.study.outputs import Output
from remu_dist.tables.keys import Keys
from remu_dist.tables.table import Table


class Column(NamedTuple):
    name: str
    simulated_name: str
    rows: NDArray[np.intp]  # those that have a measurement
    observed: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class Observations:
    """Only the rows that have something to fit. Residuals go row by row."""

    section: str  # in the study file
    file: str
    output: Output
    key: str | None
    simulated_key: str | None
    keys: Keys  # row numbers, where there is no key column
    rows_in_file: int
    interpolate: bool
    columns: list[Column]
    notes: list[str]  # what was left out or looks odd, for the user to see

    @property
    def count(self) -> int:
        return sum(len(column.rows) for column in self.columns)

    @property
    def wanted(self) -> list[str]:
        """The names that the simulated table must have."""
        names = [self.simulated_key, *(column.simulated_name for column in self.columns)]
        return [name for name in names if name is not None]

    def residuals(self, simulated: Table) -> Array:
        """(Simulated − observed)/σ. Extra simulated rows and columns are ignored."""
        self._require_columns(simulated)
        if self.simulated_key is None:
            match = matching.in_order(simulated, self.keys, self.rows_in_file)
        else:
            match = matching.by_key(
                simulated, self.simulated_key, self.keys, self.interpolate, self.section
            )
        residuals = np.empty(self.count)
        for column, places in zip(self.columns, self._places(), strict=True):
            values = match.values(column.simulated_name, column.rows)
            residuals[places] = (values - column.observed) / column.sigma
        return residuals

    def _require_columns(self, simulated: Table) -> None:
        for name in self.wanted:
            key = "simulated_key" if name == self.simulated_key else "columns"
            simulated.column(name, f". If it has another name there, set {self.section}{key}")

    def series(self, first_place: int) -> list[Series]:
        key, kind = self.key or "row", self.keys.kind
        return [
            Series(name, key, kind, self.keys.values[rows], observed, sigma, first_place + places)
            for (name, _, rows, observed, sigma), places in zip(
                self.columns, self._places(), strict=True
            )
        ]

    def _places(self) -> list[NDArray[np.intp]]:
        order = np.concatenate([column.rows for column in self.columns]).argsort(kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return np.split(places, np.cumsum([len(column.rows) for column in self.columns])[:-1])
