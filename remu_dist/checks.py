"""Checks of single arguments. Each returns the cleaned value or raises an `InputError`."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from remu_dist.errors import mistake
from remu_dist.records import Array


def whole_number(key: str, found: object, least: int) -> int:
    if isinstance(found, float) and found.is_integer():  # a budget written as 1e4
        found = int(found)
    if isinstance(found, bool) or not isinstance(found, Integral) or int(found) < least:
        raise mistake(key, found, f"a whole number, {least} or more")
    return int(found)


def positive_number(key: str, found: object) -> float:
    if isinstance(found, bool) or not isinstance(found, Real) or not 0 < float(found) < math.inf:
        raise mistake(key, found, "a finite number above 0")
    return float(found)


def amount(key: str, found: object) -> float:
    if isinstance(found, bool) or not isinstance(found, Real) or not 0 <= float(found) < math.inf:
        raise mistake(key, found, "a finite number, 0 or more")
    return float(found)


def flag(key: str, found: object) -> bool:
    if not isinstance(found, bool | np.bool_):
        raise mistake(key, found, "True or False")
    return bool(found)


def one_of(key: str, found: object, allowed: Collection[str]) -> str:
    if not isinstance(found, str) or found not in allowed:
        raise mistake(key, found, " or ".join(repr(str(choice)) for choice in allowed))
    return found


def numbers(key: str, found: object, allowed: str) -> Array:
    """A private array of any shape. Text and complex numbers are refused, not converted."""
    try:
        array = np.asarray(found)
        if array.dtype.kind not in "USc":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise mistake(key, found, allowed)


def one_each(key: str, found: object, count: int) -> Array:
    """One number per parameter, or one for all of them."""
    allowed = f"one number, or one for each of the {count} parameters"
    array = numbers(key, found, allowed)
    if array.shape not in {(), (1,), (count,)} or np.isnan(array).any():
        raise mistake(key, found, allowed)
    return np.broadcast_to(array, count).copy()


def none_as(side: object, unbounded: float) -> object:
    """One side of some bounds, in which None stands for no bound."""
    if isinstance(side, list | tuple):
        return [unbounded if bound is None else bound for bound in side]
    return unbounded if side is None else side
