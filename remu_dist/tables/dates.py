"""From cells to moments, in seconds since 1970. A column's spelling is settled as a whole."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from remu_dist.records import Array
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.table import Table

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
SERIAL = "serial"  # a spreadsheet's count of days
SERIAL_OF_1970 = 25569
EPOCH = datetime(1970, 1, 1)
MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    name[:letters]: str(number)
    for number, name in enumerate(MONTHS.split(), 1)
    for letters in (3, 4, None)
}
PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
SPELLING = re.compile(
    rf"{PART}([-/. ]|[.,] ){PART}(?:(?:[-/. ]|[.,] ){PART})?"
    r"(?:(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d:?\d\d)?)?"
)


class Moments(NamedTuple):
    seconds: Array
    zones: frozenset[float | None]  # the offsets from UTC that were given


def looks_like_a_date(cell: Any) -> bool:
    return isinstance(cell, date) or (
        isinstance(cell, str) and any(_spelt(cell, order) for order in ORDERS)
    )


def moments_of(table: Table, name: str) -> Moments | None:
    """None unless every cell is a date."""
    cells, said = table.column(name), table.dialect.dates
    if said == SERIAL:
        seconds = np.round((numbers_of(table, name) - SERIAL_OF_1970) * 86400)
        return Moments(seconds, frozenset([None]))
    if said:
        found = [_as_said(cell, said) for cell in cells]
        if None in found:
            raise table.error(name, found.index(None), f"; expected a date, {said}")
        return _moments(found)
    if not looks_like_a_date(cells[0]):
        return None
    with suppress(ValueError, TypeError):
        return _moments(map(datetime.fromisoformat, cells))
    return _in_the_only_order(table, name)


def compact_dates(numbers: Array) -> Array | None:
    """Seconds, if every number is a date like 20240131."""
    if not ((numbers > 1e7) & (numbers < 3e7) & (numbers == np.round(numbers))).all():
        return None
    with suppress(ValueError):
        return _moments(datetime.fromisoformat(f"{number:.0f}") for number in numbers).seconds
    return None


def seconds_of(moment: date) -> float:
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return (moment - (EPOCH.replace(tzinfo=UTC) if moment.tzinfo else EPOCH)).total_seconds()


def _moments(moments: Iterable[Any]) -> Moments:
    seconds, offsets = [], set()
    for moment in moments:
        seconds.append(seconds_of(moment))
        offsets.add(moment.utcoffset() if isinstance(moment, datetime) else None)
    zones = frozenset(None if offset is None else offset.total_seconds() for offset in offsets)
    return Moments(np.array(seconds), zones)


def _in_the_only_order(table: Table, name: str) -> Moments | None:
    cells, readings = table.column(name), {}
    for order in ORDERS:
        with suppress(ValueError):
            readings[order] = _moments(_or_raise(_as_said(cell, order)) for cell in cells)
    # Nobody puts the month first between points.
    if "day-first" in readings and re.match(r"\d\d?\.", str(cells[0])):
        return readings["day-first"]
    if not readings and all(map(looks_like_a_date, cells)):
        row = next(at for at, cell in enumerate(cells) if not _as_said(cell, "day-first"))
        raise table.error(name, row, ", but other dates in the column are spelt another way")
    first, *others = readings.values() or [None]
    for other in others:
        if first and other and len(rows := np.flatnonzero(first.seconds != other.seconds)):
            settle = table.dialect.settle("dates", *(f'"{order}"' for order in readings))
            raise table.error(name, int(rows[0]), f", an ambiguous date. {settle}")
    return first


def _or_raise(moment: date | None) -> date:
    if moment is None:
        raise ValueError
    return moment


def _as_said(cell: Any, said: str) -> date | None:
    """`said` is one of the orders, or a format for `strptime`."""
    if isinstance(cell, date):
        return cell
    if said in ORDERS:
        return _spelt(str(cell), said)
    with suppress(ValueError):
        return datetime.strptime(str(cell), said)
    return None


def _spelt(text: str, order: str) -> datetime | None:
    if not (found := SPELLING.fullmatch(text.strip().lower())):
        return None
    first, between, second, third, *clock = found.groups()
    parts = [first, second, third]
    if third is None:  # a month, as in 2024-01 or Jan 2024
        if between == "." or 4 not in {len(first), len(second)}:
            return None
        parts = [*sorted(parts[:2], key=lambda part: not (part.isdigit() and len(part) == 4)), "1"]
    if parts[0].isdigit() and len(parts[0]) == 4:
        order = "year-first"
    elif parts[0].isalpha() or parts[1].isalpha():
        order = "month-first" if parts[0].isalpha() else "day-first"
    year, month, day = (parts[at] for at in ORDERS[order])
    if len(year) not in {2, 4}:
        return None
    with suppress(ValueError):
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as strptime has it
        midnight = datetime(century + int(year), int(MONTH_NUMBERS.get(month, month)), int(day))
        return _at(midnight, *clock) if clock[0] else midnight
    return None


def _at(midnight: datetime, hours: str, minutes: str, *rest: str | None) -> datetime:
    """Loggers write the end of a day as 24:00."""
    second, half, zone = rest
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    if hour > 24 or int(minutes) > 59:
        raise ValueError
    seconds = float((second or "0").replace(",", "."))
    moment = midnight + timedelta(hours=hour, minutes=int(minutes), seconds=seconds)
    if zone is None:
        return moment
    return moment.replace(tzinfo=UTC if zone.isalpha() else datetime.strptime(zone, "%z").tzinfo)
