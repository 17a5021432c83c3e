"""A picture of more parameters than anyone would read in a table."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from remu_dist.report.canvas import BLUE, FAINT, MANY, RED, label, log_scale
from remu_dist.result.result import Result
from remu_dist.solver.problem.space import Space

NAMES_SHOWN = 8
LOGGED_SPAN = 100  # positive values that differ by this factor are drawn on a log scale
PALE = "#b3d5e8"


def draw_parameters(result: Result, space: Space, figure: Figure) -> None:
    axes, names, x = figure.subplots(), space.names, result.x
    places, flags = np.arange(len(x)), result.flags
    many = len(x) > MANY
    dots: dict[str, Any] = {"ls": "", "marker": "o", "ms": 1 if many else 2.5, "rasterized": many}
    if (intervals := result.confidence_intervals()) is not None:
        (low, high), width = intervals.T, max(600 / len(x), 0.3)
        axes.vlines(places, low, high, PALE, label="95% interval", lw=width, rasterized=many)
    axes.plot(places, space.start, ".", color=FAINT, ms=2, label="start", rasterized=many)
    is_flagged = np.array([name in flags for name in names])
    for chosen, colour, words in ((~is_flagged, BLUE, "best"), (is_flagged, RED, "best, flagged")):
        if chosen.any():
            axes.plot(places[chosen], x[chosen], color=colour, label=words, **dots)
    if x.min() > 0 and (space.logged.all() or x.max() > LOGGED_SPAN * x.min()):
        log_scale(axes)
    named = np.linspace(0, len(x) - 1, NAMES_SHOWN).round().astype(int)
    axes.set_xticks(named, [label(names[at], 14) for at in named])
    axes.set(xlabel="parameter, in the order given", ylabel="value")
    axes.margins(x=0.01)
    figure.legend(loc="outside upper left", ncols=4, markerscale=2)
