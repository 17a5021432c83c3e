"""Pictures of the best evaluation: simulated against observed, and the residuals."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from remu_dist.records import Array, Series
from remu_dist.report.canvas import BLUE, FAINT, INK, MANY, label

FEW = 60  # points, each of which can be told apart
NAMES_SHOWN = 30
MOST_DRAWN = 50_000


def draw_series(series: Series, residuals: Array, figure: Figure) -> None:
    grid = figure.subplot_mosaic("ab;cd", width_ratios=(3, 1), height_ratios=(2, 1))
    along, against, misfits, spread = (grid[name] for name in "abcd")
    order = np.arange(len(series.keys)) if series.key_kind == "names" else series.keys.argsort()
    order = order[:: len(order) // MOST_DRAWN + 1]
    own, observed, sigma = residuals[series.places], series.observed[order], series.sigma[order]
    simulated, where = observed + sigma * own[order], _positions(series, order)
    dots = _dots(len(order))

    is_weighted = (series.sigma != 1).any()
    bars = sigma if is_weighted and len(order) <= FEW else None
    along.errorbar(where, observed, bars, color=INK, label="observed", elinewidth=0.8, **dots)
    line: dict[str, Any] = {
        "ls": "" if series.key_kind == "names" else "-",
        "marker": "x" if len(order) <= FEW else "",
    }
    along.plot(
        where,
        simulated,
        color=BLUE,
        lw=1.2,
        label="simulated",
        rasterized=dots["rasterized"],
        **line,
    )
    along.set_title(label(series.name))
    along.legend(loc="lower right", bbox_to_anchor=(1, 1.02), ncols=2, borderaxespad=0, borderpad=0)
    along.tick_params(labelbottom=False)

    against.axline((observed[0],) * 2, slope=1, color=FAINT, lw=1)
    against.plot(observed, simulated, color=BLUE, **dots)
    against.set(xlabel="observed", ylabel="simulated")

    misfits.sharex(along)
    _draw_misfits(misfits, spread, where, own[order], own)
    misfits.set(xlabel=label(series.key_name), ylabel="residual / σ" if is_weighted else "residual")
    if series.key_kind == "names" and len(order) <= NAMES_SHOWN:
        names = [label(name, 16) for name in series.keys]
        misfits.set_xticks(where, names, rotation=30, ha="right")


def draw_residuals(residuals: Array, figure: Figure) -> None:
    """For a run that has no observations of its own."""
    misfits, spread = figure.subplots(1, 2, width_ratios=(3, 1))
    where = np.arange(len(residuals))[:: len(residuals) // MOST_DRAWN + 1]
    _draw_misfits(misfits, spread, where, residuals[where], residuals)
    misfits.set(xlabel="position in the output", ylabel="residual")
    misfits.locator_params("x", integer=True)


def _draw_misfits(misfits: Any, spread: Any, where: Any, drawn: Array, every: Array) -> None:
    misfits.axhline(0, color=FAINT, lw=1)
    misfits.plot(where, drawn, color=BLUE, **_dots(len(drawn)))
    spread.sharey(misfits)
    reach = float(np.abs(every).max()) or 1.0
    bins = int(np.clip(2 * np.sqrt(len(every)), 7, 60))
    spread.hist(every, bins, range=(-reach, reach), orientation="horizontal", color=BLUE)
    spread.set(xlabel="count")
    spread.locator_params("x", integer=True, nbins=4)


def _dots(count: int) -> dict[str, Any]:
    return {"ls": "", "marker": "o", "ms": 4 if count <= FEW else 1.5, "rasterized": count > MANY}


def _positions(series: Series, order: Any) -> Any:
    if series.key_kind == "names":
        return order
    keys = series.keys[order]
    return np.round(1e3 * keys).astype("datetime64[ms]") if series.key_kind == "dates" else keys
