"""The further outputs that a simulation returns after its value or residuals, and their limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist import checks
from remu_dist.errors import mistake, unknown_name
from remu_dist.records import Array

Limit = tuple[str, float | None, float | None]  # an output's name, and its two sides
MOST_LIMITED = 2000  # outputs: a step's own time grows with each, and is then some seconds
ALLOWED = "(lowers, uppers) with one number for each further output, or (lower, upper) by name"


class FurtherOutputs(NamedTuple):
    """An evaluation's outputs are one vector, and these are its end."""

    names: tuple[str, ...]
    lower: Array
    upper: Array

    @classmethod
    def named(cls, names: tuple[str, ...], limits: tuple[Limit, ...] = ()) -> FurtherOutputs:
        sides = {name: pair for name, *pair in limits}
        table = np.array([sides.get(name, (None, None)) for name in names], float).reshape(-1, 2)
        lower, upper = np.where(np.isnan(table), [-np.inf, np.inf], table).T
        return cls(names, lower, upper)

    @property
    def limited(self) -> NDArray[np.bool_]:
        return np.logical_or(self.lower > -np.inf, self.upper < np.inf)

    def of(self, outputs: Array) -> Array:
        return outputs[len(outputs) - len(self.names) :]

    def limited_in(self, outputs: Array) -> Array:
        return self.of(outputs)[self.limited]

    def before(self, outputs: Array) -> Array:
        """The value or the residuals."""
        return outputs[: len(outputs) - len(self.names)]

    def excess(self, outputs: Array) -> Array:
        """By how much each passes its limits: negative below them, and zero within."""
        own = self.of(outputs)
        return np.asarray(own - own.clip(self.lower, self.upper))

    def violation(self, outputs: Array) -> float:
        return float(np.abs(self.excess(outputs)).max(initial=0))


NO_FURTHER_OUTPUTS = FurtherOutputs.named(())


def checked_names(found: Any) -> tuple[str, ...]:
    listed = list(found) if np.iterable(found) and not isinstance(found, str) else [found]
    if not all(isinstance(name, str) and name for name in listed) or len(set(listed)) < len(listed):
        raise mistake("outputs", found, "a list of different names, one for each further output")
    return tuple(map(str, listed))


def checked_limits(found: Any, names: Any) -> tuple[tuple[str, ...], tuple[Limit, ...]]:
    """With the outputs' names, which the limits give if `names` is None."""
    if isinstance(found, Mapping):
        names = checked_names(list(found) if names is None else names)
        if unknown := [name for name in found if name not in names]:
            raise unknown_name(f"limits.{unknown[0]}", names)
        pairs = [_pair(f"limits.{name}", found.get(name, (None, None))) for name in names]
        sides = [[pair[0] for pair in pairs], [pair[1] for pair in pairs]]
    else:
        sides = list(_pair("limits", (found.lb, found.ub) if hasattr(found, "lb") else found))
    lower, upper = _side(sides[0], -np.inf), _side(sides[1], np.inf)
    usual = (f"output{at}" for at in range(max(lower.size, upper.size)))
    names = checked_names(usual if names is None else names)
    if not {lower.shape, upper.shape} <= {(), (len(names),)}:
        raise mistake("limits", found, f"{ALLOWED}; there are {len(names)}")
    table = np.column_stack([np.broadcast_to(side, len(names)) for side in (lower, upper)])
    limits: list[Limit] = []
    for name, (least, most) in zip(names, table.tolist(), strict=True):
        if not least <= most or least == np.inf or most == -np.inf:
            raise mistake(f"limits of {name}", (least, most), "lower <= upper")
        if least > -np.inf or most < np.inf:
            limits += [(name, least if least > -np.inf else None, most if most < np.inf else None)]
    if len(limits) > MOST_LIMITED:
        raise mistake("limits", len(limits), f"limits on at most {MOST_LIMITED:,} outputs")
    return names, tuple(limits)


def _pair(key: str, found: Any) -> tuple[Any, Any]:
    try:
        lower, upper = found
    except (TypeError, ValueError):
        raise mistake(key, found, ALLOWED) from None
    return lower, upper


def _side(found: Any, unbounded: float) -> Array:
    return checks.numbers("limits", checks.none_as(found, unbounded), ALLOWED)
