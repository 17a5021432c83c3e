"""Marquardt's method as PEST++ uses a pool: parallel differences, and several dampings at once.

Where the pool has room, the likeliest trial points take their differences in the same batch, so
that an iteration is one batch and not two.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from remu_dist import checks
from remu_dist.bench.solvers.damped_steps import DampedSteps
from remu_dist.bench.solvers.differences import difference_steps
from remu_dist.bench.solvers.peers import finite
from remu_dist.bench.task import Task, residuals_of
from remu_dist.records import Array

DAMPED_BY = ("identity", "diagonal")
MOST_DAMPINGS = 10  # more add less than the wait for their slowest costs
LEAST_DAMPING, MOST_DAMPING = 1e-16, 1e16  # of the largest curvature: rounding hides the rest
GOOD_RATIO, POOR_RATIO = 0.75, 0.25  # of the predicted decrease, as in MINPACK
CLOSE_MISS = 0.1  # likewise: the problem is then so nearly linear that damping only delays it
NEARLY_AS_GOOD = 0.5  # of the digits that the best trial gains: that one would take two batches


class _Point(NamedTuple):
    x: Array
    residuals: Array
    slopes: Array | None  # a row for each parameter

    @property
    def value(self) -> float:
        return float(self.residuals @ self.residuals)


def marquardt(
    task: Task,
    step: float | None = None,
    damped_by: str = "identity",
    damping: float = 1e-3,
    factor: float = 4.0,
    dampings: int = MOST_DAMPINGS,
    lengths: Sequence[float] = (1.0,),
    look_ahead: bool = True,
) -> None:
    """`damping` is the first, as a share of the largest curvature; its rivals are `factor` apart.

    Each of at most `dampings` is tried at each of the `lengths`, as far as the pool has room.
    """
    checks.one_of("damped_by", damped_by, DAMPED_BY)
    dimension = len(task.x0)
    ahead = min(task.workers // (dimension + 1), dampings) * look_ahead
    room = task.workers - ahead * dimension
    powers = sorted(range(-dampings, dampings), key=abs)[: min(dampings, room)]
    plan = [(power, length) for length in lengths for power in powers][:room]

    (centre,), sizes = _evaluated(task, [task.x0], 1, step), np.zeros(dimension)
    while True:
        slopes = _differences(task, centre, step) if centre.slopes is None else centre.slopes
        # The largest so far, as in MINPACK, so that a parameter which fades does not run away.
        sizes = np.maximum(sizes, np.sqrt(np.einsum("ij,ij->i", slopes, slopes)))
        weights = sizes if damped_by == "diagonal" else np.full(dimension, sizes.max())
        steps = DampedSteps(centre.x, centre.residuals, slopes, weights, task.bounds)
        while True:
            if damping > MOST_DAMPING:
                return
            points = [steps.point(damping * factor**power, length) for power, length in plan]
            trials = _evaluated(task, points, ahead, step)
            gains = np.array([centre.value - each.value for each in trials])
            if gains.max() > 0:
                break
            damping *= factor ** (max(powers) - min(powers) + 1)
        best = int(gains.argmax())
        change = _change(gains[best], steps.decrease_at(points[best]))
        damping = max(damping * factor ** (plan[best][0] + change), LEAST_DAMPING)
        centre = _next_centre(centre, trials[best], trials[:ahead])
        del slopes, steps, trials  # or two Jacobians would be held while the next is taken


def _change(gain: float, promised: float) -> int:
    """By how many factors the damping moves."""
    if abs(gain - promised) < CLOSE_MISS * promised:
        return -2
    return int(gain < POOR_RATIO * promised) - int(gain > GOOD_RATIO * promised)


def _next_centre(old: _Point, best: _Point, with_slopes: list[_Point]) -> _Point:
    ready = min(with_slopes, key=lambda each: each.value, default=best)
    enough = old.value * (best.value / old.value) ** NEARLY_AS_GOOD
    return ready if ready.value <= enough else best


def _evaluated(task: Task, points: list[Array], ahead: int, step: float | None) -> list[_Point]:
    """In one batch, with the differences at the first `ahead` of them."""
    steps = [difference_steps(task, x, step) for x in points[:ahead]]
    count = len(points) + ahead * len(task.x0)
    rows = _batch(task, chain(points, *map(_neighbours, points, steps)), count)
    blocks = rows[len(points) :].reshape(ahead, len(task.x0), rows.shape[1])
    slopes = list(map(_as_slopes, blocks, rows, steps)) + [None] * (len(points) - ahead)
    return list(map(_Point, points, rows[: len(points)].copy(), slopes))


def _differences(task: Task, point: _Point, step: float | None) -> Array:
    steps = difference_steps(task, point.x, step)
    return _as_slopes(_batch(task, _neighbours(point.x, steps), len(steps)), point.residuals, steps)


def _neighbours(x: Array, steps: Array) -> Iterator[Array]:
    for axis, step in enumerate(steps):
        neighbour = x.copy()
        neighbour[axis] += step
        yield neighbour


def _as_slopes(rows: Array, residuals: Array, steps: Array) -> Array:
    """In place. A parameter whose difference has failed is held for this iteration."""
    has_failed = np.maximum(rows.max(axis=1), -rows.min(axis=1)) >= finite(np.inf)
    rows -= residuals
    rows /= steps[:, None]
    rows[has_failed] = 0
    return rows


def _batch(task: Task, points: Iterator[Array], count: int) -> Array:
    """Like `Task.batch`, but it holds each result only once, as a row."""
    rows, started = np.empty((0, 0)), 0
    running: dict[int, int] = {}
    for _ in range(count):
        while started < count and len(running) < task.workers:
            running[task.start(next(points))] = started
            started += 1
        residuals = residuals_of(sample := task.wait())
        if not len(rows):
            rows = np.empty((count, len(residuals)))
        rows[running.pop(sample.ticket)] = finite(residuals)
    return rows
