"""Which simulated rows stand for each observed one."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.tables.keys import Keys, keys_of
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.table import Table, TableError, folded

Rows = NDArray[np.intp]
SAME_NUMBER = 5e-12  # so that 0.3 finds 0.30000000000000004
SAME_MOMENT = 2e-3  # seconds: spreadsheets keep no more


class Match(NamedTuple):
    """Each observed row lies a `share` of the way from the row `before` to the row `after`.

    Those are places in `order`. With a share of 0 they are the first and last rows of one key.
    """

    table: Table
    key: str
    observed: Keys
    order: Rows
    before: Rows
    after: Rows
    share: Array

    def values(self, column: str, needed: Rows) -> Array:
        """At the `needed` observed rows. Other simulated rows may hold anything."""
        before, after, share = self.before[needed], self.after[needed], self.share[needed]
        changes = np.zeros(len(self.order) + 1, int)
        np.add.at(changes, before, 1)
        np.add.at(changes, after + 1, -1)
        (used,) = np.nonzero(changes.cumsum())
        found = np.zeros(len(self.order))
        found[used] = numbers_of(self.table, column, self.order[used].tolist())
        if len(gaps := np.flatnonzero(np.isnan(found))):
            row = needed[((before <= gaps[0]) & (gaps[0] <= after)).argmax()]
            rest = f"; expected a finite number for {self._label(row)}"
            raise self.table.error(column, self.order[gaps[0]], rest)
        steps = np.append(0, np.diff(found) != 0).cumsum()
        if len(clashes := np.flatnonzero((share == 0) & (steps[before] != steps[after]))):
            label = self._label(needed[clashes[0]])
            raise TableError(f"{self.table.source}: found rows that disagree for {label}")
        values: Array = found[before] + share * (found[after] - found[before])
        return values

    def _label(self, row: int) -> str:
        return f"{self.key} = {self.observed.shown(row)}"


def in_order(table: Table, observed: Keys, count: int) -> Match:
    """With no key column. The observed keys are row numbers, of `count` rows in all."""
    if len(table) != count:
        raise TableError(
            f"{table.source}: found {len(table)} rows; expected {count}, "
            "or a key column to match them on"
        )
    rows = observed.values.astype(np.intp) - 1
    return Match(table, "row", observed, np.arange(count), rows, rows, np.zeros(len(rows)))


def by_key(table: Table, key: str, observed: Keys, interpolate: bool, section: str) -> Match:
    simulated = keys_of(table, key, like=observed)
    if None in (zones := simulated.zones | observed.zones) and any(zones):
        raise TableError(
            f"{table.source}: found times both with and without a time zone, here or in the "
            "observations; expected a zone on all of them or on none"
        )
    if observed.kind == "names":
        have, want = _codes(simulated.values.tolist(), observed.values.tolist())
    else:
        have, want = simulated.values, observed.values
    order = have.argsort(kind="stable")
    have = have[order]

    slack = SAME_NUMBER * np.abs(want) + 1e-15 * np.abs(want).max()
    nearest = _nearest(have, want)
    is_exact = np.abs(nearest - want) <= (SAME_MOMENT if observed.kind == "dates" else slack)
    place = np.where(is_exact, nearest, want)
    first, past = have.searchsorted(place, "left"), have.searchsorted(place, "right")
    is_inside = (first > 0) & (first < len(have))
    if len(lost := np.flatnonzero(~is_exact & ~(is_inside & interpolate))):
        hint = ""
        if observed.kind != "names" and is_inside[lost[0]]:
            hint = f". Set {section}interpolate = true to fill it in"
        elif observed.kind != "names":
            earliest, latest = map(simulated.shown, order[[0, -1]])
            hint = f". Its rows run from {earliest} to {latest}"
        raise TableError(
            f"{table.source}: found no row for {key} = {observed.shown(lost[0])}{hint}"
        )
    before, after = np.where(is_exact, first, first - 1), np.where(is_exact, past - 1, first)
    share = np.zeros(len(want))
    np.divide(want - have[before], have[after] - have[before], out=share, where=~is_exact)
    return Match(table, key, observed, order, before, after, share)


def _nearest(ordered: Array, wanted: Array) -> Array:
    at = ordered.searchsorted(wanted)
    below, above = ordered[np.maximum(at - 1, 0)], ordered[np.minimum(at, len(ordered) - 1)]
    return np.where(wanted - below < above - wanted, below, above)


def _codes(simulated: list[str], observed: list[str]) -> tuple[Array, Array]:
    """A number for each name. Letter case counts only where it tells two names apart."""
    codes = {name: code for code, name in enumerate(dict.fromkeys(simulated))}
    alike, taken = defaultdict(list), set(observed)
    for name in codes.keys() - taken if taken - codes.keys() else ():
        alike[folded(name)].append(codes[name])
    for name in taken - codes.keys():
        found = alike[folded(name)]
        codes[name] = found[0] if len(found) == 1 else -1
    have, want = (np.array([codes[n] for n in names], float) for names in (simulated, observed))
    return have, want
