"""Where the probes go: along the principal axes of the curvature, so that each has the same effect.

In those coordinates the differences are as well conditioned as they can be.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.problem.space import Space

SHORTEST_LINE = 1e-7  # scales: a model that asks for less is not to be believed
LONG_REACH = 0.3  # scales: any effect that matters shows by then, and the probe is still local
LEAST_ULPS = 1e4  # so that a parameter's own rounding bends no line
NEARLY_ZERO = 0.01  # of the least size that a parameter is given
CRAMPED = 0.1  # of a line: a parameter that leaves it less room gets a line of its own


class Aim(NamedTuple):
    rise: float  # what each probe should add to the value
    reach: float  # the furthest that it may go for that, in scales
    change: float = np.inf  # and the most that it may change any parameter, in its sizes


class Plan(NamedTuple):
    root: Array  # the value rises by |root · offset|² from a minimum
    scale: Array
    sizes: Array
    aims: list[Aim]  # a line is as long as any of them asks
    apart: NDArray[np.bool_]  # the parameters that seem idle: each gets a long line of its own

    def at(self, origin: Array) -> Plan:
        """Zero is no size to keep to."""
        is_sized = np.abs(origin) > NEARLY_ZERO * self.sizes
        return self._replace(sizes=np.where(is_sized, self.sizes, self.scale))


@np.errstate(all="ignore")
def lines_for(plan: Plan, origin: Array, space: Space, is_unexplored: bool = False) -> Array:
    """As rows, the strongest first. A parameter at a bound has its own, which points inward.

    A point `is_unexplored` if only its axes have been tried. Its lines then move several
    parameters at once, since a saddle or a product of zeros does not show on the axes.
    """
    plan = plan.at(origin)
    below, above = origin - space.box[0], space.box[1] - origin
    room, apart = np.minimum(below, above), plan.apart.copy()
    while True:
        lines = _principal_axes(plan, ~apart, origin, space)
        if is_unexplored and len(lines):
            lines = dct(lines, axis=0, norm="ortho")
        extent = np.abs(lines).max(axis=0, initial=0)
        if not (is_cramped := room < CRAMPED * extent).any():
            break
        apart |= is_cramped
    lines *= np.where(lines != 0, room / np.abs(lines), 1).min(axis=1, initial=1)[:, None]
    effects = lengths_of((plan.root * plan.scale).T)
    lengths = plan.scale * np.where(
        plan.apart, LONG_REACH, lengths_along(plan, effects, np.diag(plan.scale))
    )
    lengths = np.minimum(
        np.maximum(lengths, resolution_at(origin, space)), np.maximum(below, above)
    )
    own = np.diag(np.where(above >= below, lengths, -lengths))
    if is_unexplored:
        own[plan.apart] = own[plan.apart].cumsum(axis=0)
    return np.vstack([lines, own[apart]])


def _principal_axes(plan: Plan, moving: NDArray[np.bool_], origin: Array, space: Space) -> Array:
    lines = np.zeros((count := int(moving.sum()), len(moving)))
    if count:
        scaled = (plan.root * plan.scale)[:, moving]
        _, effects, axes = np.linalg.svd(scaled, full_matrices=len(scaled) < count)
        lines[:, moving] = axes * plan.scale[moving]
        shares = lengths_along(plan, np.pad(effects, (0, count - len(effects))), lines)
        lines *= shares[:, None]
        least = np.abs(axes * resolution_at(origin, space)[moving] / plan.scale[moving]).max(axis=1)
        lines *= np.maximum(1, least / shares)[:, None]
    return lines


def lengths_along(plan: Plan, effects: Array, directions: Array) -> Array:
    """In scales, along directions in which one scale has these effects."""
    changes = np.abs(directions / plan.sizes).max(axis=1)
    wanted = [
        np.fmin(np.sqrt(rise) / effects, np.fmin(reach, change / changes)) * bool(rise)
        for rise, reach, change in plan.aims
    ]
    lengths: Array = np.max(wanted, axis=0).clip(min=SHORTEST_LINE)
    return lengths


def resolution_at(origin: Array, space: Space) -> Array:
    resolution: Array = LEAST_ULPS * np.spacing(np.maximum(np.abs(origin), space.logged))
    return resolution
