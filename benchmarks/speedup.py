"""Draw a speed-up campaign: python benchmarks/speedup.py STORE/costs.csv docs/speedup.png

Each panel takes the problems that both solvers solve in every pool, so no price of a miss bends it.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

PANELS = {
    "Least squares": ("remu-dist, least squares", "Differences + TRF"),
    "Scalar": ("remu-dist, scalar", "Differences + L-BFGS-B"),
}


def mean_times(costs, solvers):
    """By workers and solver, over the problems that both solve in every pool; and their count."""
    table = costs[costs.solver.isin(solvers)].pivot(
        index=["problem", "seed"], columns=["solver", "workers"], values="cost"
    )
    solved = table[np.isfinite(table).all(axis=1)]
    return np.exp(np.log(solved).mean()).unstack("solver"), len(solved)


def draw(axes, times, solvers):
    ideal = times[solvers[0]].iloc[0] / times.index
    axes.plot(times.index, ideal, ":", color="grey", label="Perfect speed-up")
    for solver, style in zip(solvers, ("o-", "s--"), strict=True):
        axes.plot(times.index, times[solver], style, label=solver)
    axes.set(xscale="log", yscale="log", xlabel="workers", ylabel="time, in evaluations")
    axes.set_xticks(times.index, times.index)
    axes.set_yticks(ticks := [1, 2, 5, 10, 20, 50, 100], ticks)
    axes.set_ylim(1, 120)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="lower left")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    costs, figure = pd.read_csv(sys.argv[1]), Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (title, solvers) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        times, count = mean_times(costs, solvers)
        draw(axes, times, solvers)
        axes.set_title(f"{title}, {count} problems")
        print(times.round(1).T.to_string())
    figure.savefig(sys.argv[2], dpi=110)
