"""What a solver says when it stops."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from remu_dist import checks
from remu_dist.errors import InputError, mistake
from remu_dist.records import Array
from remu_dist.result.result import Result


class Answer(NamedTuple):
    x: Array
    success: bool
    stderr: Array | None  # None from a solver that never has any; NaN for one that it withholds
    flags: list[str]  # for each parameter, what the solver says is the matter with its error

    @classmethod
    def of(cls, returned: Any, count: int) -> Answer:
        """From our result, SciPy's, or anything else with `x` and `success`."""
        if not (hasattr(returned, "x") and hasattr(returned, "success")):
            raise InputError(
                f"the solver returned {type(returned).__name__}; the bill needs an object with "
                "x and success, such as scipy.optimize.OptimizeResult"
            )
        x, stderr = _vector("x", returned.x, count), getattr(returned, "stderr", None)
        flags = [""] * count
        if isinstance(returned, Result):
            flags = [returned.flags.get(name, "") for name in returned.parameters]
            if stderr is None and returned.residuals is not None:
                stderr = np.full(count, np.nan)
        errors = None if stderr is None else _vector("stderr", stderr, count)
        return cls(x, bool(returned.success), errors, flags)


def _vector(key: str, found: object, count: int) -> Array:
    key, allowed = f"the answer's {key}", f"{count} numbers, one for each parameter"
    if len(vector := checks.numbers(key, found, allowed).ravel()) != count:
        raise mistake(key, found, allowed)
    return vector
