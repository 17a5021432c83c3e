"""Limits on a problem's further outputs."""

from typing import Any

import numpy as np

from remu_dist import checks
from remu_dist.errors import InputError, mistake
from remu_dist.records import Array

FEASIBLE = 1e-5  # the most violation with which a point counts


def checked_limits(limits: Any, scales: Any) -> tuple[tuple[Array, Array], Array]:
    """The lowers and uppers, and the scales: one number of each for every further output."""
    allowed = "(lowers, uppers): two lists with a number for each further output, lower <= upper"
    both = checks.numbers("limits", limits, allowed)
    if both.ndim != 2 or len(both) != 2 or not both.size or not (both[0] <= both[1]).all():
        raise mistake("limits", limits, allowed)
    count = both.shape[1]
    allowed = f"one finite number above 0, or one for each of the {count} limits"
    sizes = checks.numbers("limit_scales", 1 if scales is None else scales, allowed)
    if sizes.shape not in {(), (count,)} or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise mistake("limit_scales", scales, allowed)
    return (both[0], both[1]), np.broadcast_to(sizes, count).copy()


def unpaired(name: str, returned: Any, count: int) -> tuple[Any, Array]:
    """What a function with `count` limits has returned: its first part, and the further outputs."""
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError(f"{name}: with limits, expected its function to return a pair")
    further = np.asarray(returned[1], dtype=float).ravel()
    if len(further) != count:
        raise InputError(f"{name}: found {len(further)} further outputs; expected {count}")
    return returned[0], further
