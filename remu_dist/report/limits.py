"""How the answer stands to its limits and constraints, and how the search got within them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from remu_dist.records import Array
from remu_dist.report.canvas import BLUE, MANY, RED, log_scale
from remu_dist.result.result import Result
from remu_dist.result.wording import TextTable
from remu_dist.solver.problem.space import Space

DECADES = 16  # below the worst violation there is only rounding


def constraint_table(result: Result, space: Space) -> TextTable | None:
    linear, active = space.constraints, set(result.active)
    terms = np.abs(linear.matrix) @ np.abs(result.x)
    values = linear.matrix @ result.x
    values[np.abs(values) < 1e-12 * terms] = 0
    columns = linear.names, values, linear.lower, linear.upper
    rows = [
        [name, *(f"{number:.6g}" for number in numbers), "active" * (name in active)]
        for name, *numbers in zip(*columns, strict=True)
    ]
    return TextTable(["linear constraint", "at best", "lower", "upper", ""], rows) if rows else None


def draw_violations(violations: Array, is_feasible: NDArray[np.bool_], figure: Figure) -> None:
    """Of the evaluations that pass a limit at all."""
    axes, counts = figure.subplots(), np.arange(1, len(violations) + 1)
    drawn = violations.clip(min=np.nanmax(violations) / 10**DECADES)
    for chosen, marker, colour, words in (
        (~is_feasible, "x", RED, "infeasible"),
        (is_feasible, ".", BLUE, "within the tolerance"),
    ):
        if (shown := chosen & (violations > 0)).any():
            style: dict[str, Any] = {"color": colour, "ms": 4, "rasterized": len(counts) > MANY}
            axes.plot(counts[shown], drawn[shown], marker, label=words, **style)
    axes.set(xlabel="evaluations", ylabel="violation", xlim=(0, len(counts) + 1))
    axes.locator_params("x", integer=True)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1.02), ncols=2, borderaxespad=0, borderpad=0)
    log_scale(axes)
