"""Performance and data profiles as pictures: one panel per tolerance."""

import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from remu_dist.bench.task import Setting

LINE_STYLES = ("-", "--", "-.", ":")
LONGEST_RATIO = 64


def draw_profile(
    profile: str,
    corners: pd.DataFrame,
    solvers: Sequence[str],
    tolerances: Sequence[float],
    setting: Setting,
    stem: Path,
) -> None:
    """Writes `stem` as .png and .pdf. `corners` are the profile table's rows for this picture."""
    columns = 2 if len(tolerances) == 4 else min(3, len(tolerances))
    rows = math.ceil(len(tolerances) / columns)
    legend_columns = min(len(solvers), columns + 1)
    height = 3.2 * rows + 0.6 + 0.25 * math.ceil(len(solvers) / legend_columns)
    with rc_context({"text.parse_math": False}):  # a $ in a solver's label is only a $
        figure = Figure(figsize=(4.2 * columns + 0.6, height), layout="constrained")
        for position, tolerance in enumerate(tolerances, 1):
            axes = figure.add_subplot(rows, columns, position)
            right = _frame(axes, profile, corners, setting)
            axes.set_title(f"τ = {tolerance:g}")
            _draw_stairs(axes, corners[corners["tolerance"] == tolerance], solvers, right)
        pool = f", {setting.workers} workers, spread {setting.spread:g}"
        figure.suptitle(f"{profile.capitalize()} profiles{pool if setting.workers > 1 else ''}")
        figure.legend(
            axes.lines, solvers, loc="outside lower center", ncols=legend_columns, frameon=False
        )
        figure.savefig(f"{stem}.png", dpi=130)
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})


def _frame(axes: Axes, profile: str, corners: pd.DataFrame, setting: Setting) -> float:
    """Returns the right end of the axis."""
    cost = "evaluations" if setting.workers == 1 else "time"
    right = 1.05 * float(np.max(corners["x"].to_numpy(), initial=2))
    if profile == "performance":
        right = min(right, LONGEST_RATIO)
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.set(xlim=(1, right), xlabel=f"{cost} / the best solver's")
    else:
        axes.set(xlim=(0, right), xlabel=f"{cost} / (n + 1)")
    axes.set(ylim=(0, 1.02), ylabel="share of problems solved")
    axes.grid(alpha=0.3)
    return right


def _draw_stairs(axes: Axes, corners: pd.DataFrame, solvers: Sequence[str], right: float) -> None:
    for number, (solver, style) in enumerate(zip(solvers, cycle(LINE_STYLES))):
        own = corners[(corners["solver"] == solver) & (corners["x"] <= right)]
        shares = [0, *own["share"]]
        x, colour = [axes.get_xlim()[0], *own["x"], right], colormaps["tab10"](number % 10)
        axes.step(x, [*shares, shares[-1]], where="post", linestyle=style, color=colour)
