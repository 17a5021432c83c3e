"""BFGS for a function with kinks. SciPy's wants a small slope at each step's end, and gives up."""

import math
from collections.abc import Callable

import numpy as np

from remu_dist.records import Array

ARMIJO, WOLFE = 1e-4, 0.9  # the usual shares of the first slope
MOST_BISECTIONS = 30  # the step is then lost in the errors of the differences
STEPS_PER_PARAMETER = 30  # it gains about a digit in every five
STALLED_SHARE = 2e-3  # of the value: more steps would not change what the trust region does


@np.errstate(all="ignore")
def minimize_nonsmooth(
    function: Callable[[Array], float], gradient: Callable[[Array], Array], x: Array, length: float
) -> Array:
    """The `function` is about zero where nothing is gained. Its first step has that `length`."""
    values, slope, count = [function(x)], gradient(x), len(x)
    if not (math.isfinite(values[0]) and slope.any()):
        return x
    inverse, window = np.eye(count) * length / np.linalg.norm(slope), 2 * count + 4
    for _ in range(STEPS_PER_PARAMETER * (count + 1)):
        if not (found := _weak_wolfe(function, gradient, x, values[-1], slope, -inverse @ slope)):
            break
        move, value, turn = found[0], found[1], found[2] - slope
        x, slope = x + move, found[2]
        values.append(value)
        if len(values) > window and values[-window] - value < STALLED_SHARE * abs(value):
            break
        if not (bend := move @ turn) > 0:
            break
        across = np.eye(count) - np.outer(move, turn) / bend
        inverse = across @ inverse @ across.T + np.outer(move, move) / bend
    return x


def _weak_wolfe(
    function: Callable[[Array], float],
    gradient: Callable[[Array], Array],
    x: Array,
    value: float,
    slope: Array,
    direction: Array,
) -> tuple[Array, float, Array] | None:
    """A move that goes down and past where the slope eases, with its value and gradient."""
    short, long, share, rate, found = 0.0, math.inf, 1.0, slope @ direction, None
    for _ in range(MOST_BISECTIONS * bool(rate < 0)):
        if (trial := function(x + share * direction)) < value + ARMIJO * share * rate:
            found, short = (share * direction, trial, gradient(x + share * direction)), share
            if found[2] @ direction >= WOLFE * rate:
                break
        else:
            long = share
        share = 2 * short if long == math.inf else (short + long) / 2
    return found
