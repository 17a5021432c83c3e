"""Figures as images that a page can hold. An image can neither run nor load anything."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from remu_dist.text import printable

INK, FAINT, BLUE, RED = "#1f2933", "#9aa5b1", "#0072b2", "#d7191c"
WIDTH = 10  # inches
MANY = 2000  # marks: more are drawn as pixels, to keep the page small
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",  # the browser has fonts for every script
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "date.converter": "concise",
}


def picture(draw: Callable[[Figure], None], height: float) -> str:
    """A data address."""
    with style.context(["default", STYLE]), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        draw(figure)
        figure.savefig(buffer := io.BytesIO(), format="svg", dpi=130, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def label(text: str, longest: int = 60) -> str:
    text = " ".join(printable(text).split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def log_scale(axes: Any) -> None:
    """With plain labels: the usual ones are mathematical text, which is turned off."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter("{x:g}" if high < 11 * low else "")
