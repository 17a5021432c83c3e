"""Measurements, and the residuals of a simulated table against them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from remu_dist.study.tables import Table, TableError, parse_number

NOT_MEASURED = {"", "na", "nan"}


class Measurement(NamedTuple):
    row: str  # its key, or its position where there is no key column
    column: str
    value: float


@dataclass(frozen=True)
class Observations:
    key: str | None
    measurements: list[Measurement]
    row_count: int

    @classmethod
    def from_table(cls, table: Table, key: str | None) -> Observations:
        measurements = [
            Measurement(label, name, table.number(name, row))
            for row, label in enumerate(_row_labels(table, key))
            for name, cells in table.columns.items()
            if name != key and cells[row].lower() not in NOT_MEASURED
        ]
        if not measurements:
            raise TableError(
                f"{table.source}: found no values to fit; expected a column of numbers"
            )
        return cls(key, measurements, len(table.places))

    def residuals(self, simulated: Table) -> list[float]:
        """Simulated minus observed, row by row. Extra simulated rows and columns are ignored."""
        labels = _row_labels(simulated, self.key)
        if self.key is None and len(labels) != self.row_count:
            raise TableError(
                f"{simulated.source}: found {len(labels)} rows; expected {self.row_count}, "
                "or a key column to match them on"
            )
        rows: dict[str, list[int]] = {}
        for row, label in enumerate(labels):
            rows.setdefault(label, []).append(row)
        residuals = []
        for label, column, observed in self.measurements:
            values = {simulated.number(column, row) for row in rows.get(label, [])}
            if len(values) != 1:
                found = "rows that disagree" if values else "no row"
                raise TableError(f"{simulated.source}: found {found} for {self.key} = {label}")
            residuals.append(values.pop() - observed)
        return residuals


def _row_labels(table: Table, key: str | None) -> list[str]:
    """Numbers match to 12 digits, so that 0.3 finds 0.30000000000000004, and 5 finds 5.0."""
    if key is None:
        return [str(row) for row in range(len(table.places))]
    return [
        cell if (number := parse_number(cell)) is None else f"{number + 0.0:.12g}"
        for cell in table.column(key)
    ]
