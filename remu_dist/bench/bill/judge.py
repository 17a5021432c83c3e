"""Whether an answer is right, whether its claim is true, and whether its error bars are."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from remu_dist.bench.bill.answer import Answer
from remu_dist.bench.bill.polish import can_be_lowered
from remu_dist.bench.problems.disguises import Disguise
from remu_dist.bench.problems.problem import Problem, accurate_outputs, accurate_value
from remu_dist.records import Array
from remu_dist.result.error_bars import UNDETERMINED

ZERO_RESIDUAL = 1e-20  # of the start's sum: what is left is rounding, and no variance
BAR_TOLERANCE = 0.1
TWIN_DISTANCE = 5  # standard errors: a right answer is within about one of its own minimum
OUTSIDE = 1e-12  # of a bound: a solver's own scaling may round it


class Finding(IntEnum):
    """These numbers are kept in stores."""

    RIGHT = 0
    FALSE_CLAIM = 1
    OTHER_MINIMUM = 2  # wrong and called a success, but no polish can improve it
    GAVE_UP = 3  # wrong, and it said so
    NO_ANSWER = 4  # it failed, or had not stopped at the limit


class Bars(IntEnum):
    """These numbers are kept in stores."""

    NOT_JUDGED = 0
    CLOSE = 1
    EXCUSED = 2  # off or missing, and it said so
    WRONG = 3


class Judgement(NamedTuple):
    finding: Finding = Finding.NO_ANSWER
    bars: Bars = Bars.NOT_JUDGED
    success: bool = False
    value: float = math.nan
    allowance: float = math.nan  # how far above the best a right value may be


def judged(answer: Answer, problem: Problem, disguise: Disguise, tolerance: float) -> Judgement:
    """`problem` is the plain one, and `answer` is in the coordinates that the solver saw."""
    assert problem.best is not None
    bounds, allowance = disguise.plain_bounds(), _allowance(problem, tolerance)
    x = np.clip(disguise.plain(answer.x), bounds.lb, bounds.ub)
    inside = np.clip(answer.x, disguise.lower, disguise.upper)
    is_allowed = np.isfinite(x).all() and np.allclose(answer.x, inside, rtol=OUTSIDE, atol=0)
    value, bars = accurate_value(problem, x) if is_allowed else math.inf, Bars.NOT_JUDGED
    if value <= problem.best + allowance:
        finding = Finding.RIGHT
        if answer.stderr is not None and problem.stderr is not None:
            bars = _bars(problem, x, answer.stderr / np.abs(disguise.factor), answer.flags)
    elif not answer.success:
        finding = Finding.GAVE_UP
    elif not math.isfinite(value) or can_be_lowered(problem, x, bounds, value - allowance):
        finding = Finding.FALSE_CLAIM
    else:
        finding = Finding.OTHER_MINIMUM
    return Judgement(finding, bars, answer.success, value, allowance)


def _allowance(problem: Problem, tolerance: float) -> float:
    """The residual variance s², or where there is none, a share of the gap from the start."""
    assert problem.best is not None
    first = accurate_value(problem, problem.x0)
    if problem.residuals is not None and problem.best > ZERO_RESIDUAL * first:
        freedom = len(accurate_outputs(problem, problem.x0)) - len(problem.x0)
        if freedom > 0:
            return problem.best / freedom
    return tolerance * (first - problem.best)


def _bars(problem: Problem, x: Array, stderr: Array, flags: list[str]) -> Bars:
    certified = problem.stderr
    if (np.abs(x - problem.solution) > TWIN_DISTANCE * certified).any():
        # The same fit with its terms swapped has the same errors in another order.
        certified = np.sort(certified)[stderr.argsort().argsort()]
    gaps, is_flagged = np.abs(stderr / certified - 1), np.array(flags) != ""
    if UNDETERMINED in flags or (gaps > BAR_TOLERANCE)[~is_flagged].any():
        return Bars.WRONG
    return Bars.CLOSE if (gaps <= BAR_TOLERANCE).all() else Bars.EXCUSED
