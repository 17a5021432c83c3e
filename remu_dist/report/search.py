"""Pictures of the search: convergence, the workers' timeline, and the trust region."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from remu_dist.records import Array, Evaluation, Kind, Status
from remu_dist.report.canvas import BLUE, FAINT, INK, MANY, RED, label, log_scale
from remu_dist.solver.problem.objective import Objective
from remu_dist.store.reader import Contents

LOOKS = {  # by kind of point where it succeeded, and otherwise by outcome
    "start": "#9aa5b1", "step": BLUE, "improve": "#56b4e9", "detour": "#cc79a7",
    "repeat": "#f0e442", "sample": "#009e73", "hop": "#a6d854", "probe": "#6a3d9a",
    "refine": "#b39ddb",
    "failed": RED, "timeout": "#e69f00", "crashed": "#000000", "running": "#dfe3e8",
}  # fmt: skip
UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
LANES_NAMED = 24
PAUSE = 5.0  # typical evaluations: a longer time with nothing running is cut down to this


class Attempt(NamedTuple):
    started: float
    finished: float
    worker: str
    look: str


class Clock:
    """Time since the first evaluation began, less the waits between one job and the next."""

    def __init__(self, attempts: Sequence[Attempt]) -> None:
        starts, ends = np.array(sorted(each[:2] for each in attempts)).T
        ends = np.maximum.accumulate(ends)
        longest = max(PAUSE * float(np.median([b - a for a, b, *_ in attempts])), 1.0)
        self._starts = starts
        self._cut = starts[0] + np.append(
            0, np.maximum(starts[1:] - ends[:-1] - longest, 0).cumsum()
        )
        span = ends[-1] - self._cut[-1]
        name, self._unit = next((unit for unit in UNITS if span >= 3 * unit[1]), UNITS[-1])
        self.title = f"{name}, with pauses shortened" if self._cut[-1] > self._cut[0] else name

    def __call__(self, times: Any) -> Array:
        cuts = self._cut[np.maximum(self._starts.searchsorted(times, "right") - 1, 0)]
        return np.asarray((times - cuts) / self._unit)


def attempts_in(contents: Contents, now: float) -> list[Attempt]:
    attempts = [
        Attempt(o.started, o.finished, o.worker, each.proposal.kind if each.ok else o.verdict)
        for each in contents.evaluations
        if each.costs_budget and (o := each.outcome)
    ]
    if contents.stop.status is Status.RUNNING:
        attempts += [
            Attempt(e.since, max(now, e.since), e.worker, "running") for e in contents.running
        ]
    return attempts


def lanes_of(attempts: Sequence[Attempt]) -> dict[str, int]:
    """A worker that replaces another, or belongs to a later job, takes over its lane."""
    spans: dict[str, tuple[float, float]] = {}
    for started, finished, worker, _ in sorted(attempts):
        spans[worker] = spans.get(worker, (started,))[0], finished
    lanes, free_at = {}, list[float]()
    for worker, (first, last) in spans.items():
        lanes[worker] = lane = next(
            (at for at, t in enumerate(free_at) if t <= first), len(free_at)
        )
        free_at[lane : lane + 1] = [last]
    return lanes


def draw_convergence(
    rows: Sequence[Evaluation],
    is_feasible: NDArray[np.bool_],
    objective: Objective,
    name: str,
    clock: Clock,
    figure: Figure,
) -> None:
    values = np.array(list(map(objective.value_of, rows)))
    best = np.fmin.accumulate(np.where(is_feasible, values, np.nan))
    own = np.array([row.costs_budget for row in rows])
    finished = np.maximum.accumulate([row.outcome.finished for row in rows if row.costs_budget])
    values, best = objective.sign * values[own], objective.sign * best[own]
    is_outside = ~is_feasible[own] & ~np.isnan(values)
    words = "best feasible so far" if is_outside.any() else "best so far"
    by_count, by_time = figure.subplots(1, 2, sharey=True)
    for axes, where in ((by_count, np.arange(1, len(values) + 1)), (by_time, clock(finished))):
        dots: dict[str, Any] = {"ms": 4, "rasterized": len(values) > MANY}
        inside, outside = ((where[each], values[each]) for each in (~is_outside, is_outside))
        axes.plot(*inside, ".", color=FAINT, label="evaluation", **dots)
        if is_outside.any():
            axes.plot(*outside, "x", color=RED, mew=0.7, label="infeasible", **dots)
        axes.step(where, best, where="post", color=BLUE, label=words)
    by_count.set(xlabel="evaluations", ylabel=name)
    by_count.locator_params("x", integer=True)
    by_time.set(xlabel=clock.title)
    by_time.legend(
        loc="lower right", bbox_to_anchor=(1, 1.02), ncols=3, borderaxespad=0, borderpad=0
    )
    _frame_values(by_count, values, best)


def _frame_values(axes: Any, values: Array, best: Array) -> None:
    """A few wild values must not flatten the rest."""
    ends = (
        np.append(np.nanpercentile(values, [10, 90]), best) if np.isfinite(values).any() else best
    )
    low, high = np.nanmin(ends), np.nanmax(ends)
    if (positive := ends[ends > 0]).size and low >= 0 and high > 20 * positive.min():
        axes.set_ylim(positive.min() / 2, high * 2)
        log_scale(axes)
    elif high > low:
        axes.set_ylim(low - (high - low) / 20, high + (high - low) / 10)


def draw_timeline(attempts: Sequence[Attempt], clock: Clock, figure: Figure) -> None:
    axes, lanes, by_look = figure.subplots(), lanes_of(attempts), defaultdict(list)
    count = max(lanes.values()) + 1
    for each in attempts:
        by_look[each.look].append((each.started, each.finished, lanes[each.worker] + 1))
    for look in (look for look in LOOKS if look in by_look):
        started, finished, lane = np.array(by_look[look]).T
        left, right, top, bottom = clock(started), clock(finished), lane - 0.4, lane + 0.4
        corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
        bars = PolyCollection(
            list(corners.transpose(2, 0, 1)),
            facecolors=LOOKS[look],
            edgecolors=LOOKS[look],  # so that an instant still shows
            linewidths=0.5 if count <= LANES_NAMED else 0.1,
            label=f"{look} ({len(lane):,})",
            rasterized=len(attempts) > MANY,
        )
        axes.add_collection(bars)
        if (
            count <= LANES_NAMED
            and len(attempts) <= MANY
            and np.median(right - left) > right.max() / 200
        ):
            axes.vlines(right, top, bottom, color="white", lw=0.8)
    axes.autoscale_view()
    axes.set(xlabel=clock.title, ylabel="worker", ylim=(count + 0.6, 0.4))
    axes.locator_params("y", integer=True, min_n_ticks=1)
    figure.legend(loc="outside upper left", ncols=6)


def draw_region(rows: Sequence[Evaluation], figure: Figure) -> None:
    """Of the evaluations that a model proposed."""
    radii, models = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    _draw_radii(rows, radii)
    ids, many = [row.proposal.id for row in rows], len(rows) > MANY
    chosen = [row.proposal.context.model or "not recorded" for row in rows]
    names = sorted(set(chosen))
    models.plot(ids, [names.index(each) for each in chosen], "|", color=INK, rasterized=many)
    models.set_yticks(range(len(names)), map(label, names))
    models.set(xlabel="evaluation", ylim=(-0.6, len(names) - 0.4), title="Model chosen")
    models.locator_params("x", integer=True)


def draw_radius(rows: Sequence[Evaluation], figure: Figure) -> None:
    _draw_radii(rows, axes := figure.subplots())
    axes.set(xlabel="evaluation", xlim=(0, None))
    axes.locator_params("x", integer=True)


def _draw_radii(rows: Sequence[Evaluation], axes: Any) -> None:
    for kind in (Kind.IMPROVE, Kind.STEP):
        own = [e.proposal for e in rows if (e.proposal.kind is Kind.STEP) == (kind is Kind.STEP)]
        points = [each.id for each in own], [each.context.radius for each in own]
        axes.plot(*points, ".", color=LOOKS[kind], label=kind, rasterized=len(rows) > MANY)
    axes.set(ylabel="trust radius")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1.02), ncols=2, borderaxespad=0, borderpad=0)
    log_scale(axes)
