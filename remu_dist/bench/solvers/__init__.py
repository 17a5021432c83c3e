"""The solvers that a campaign can name. Each is a function of a `Task` and its own options."""

import importlib.metadata
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from remu_dist import checks
from remu_dist.bench.solvers import (
    constrained,
    differences,
    marquardt,
    ours,
    peers,
    restarts,
    scaled,
    unaided,
)
from remu_dist.config.imports import digest, import_named
from remu_dist.errors import InputError, mistake

OURS = "remu"
# By name: the function, and the distributions that do the work.
PEERS: dict[str, tuple[Callable[..., object], str]] = {
    "cobyqa": (constrained.cobyqa, "scipy"),
    "cobyla": (constrained.cobyla, "scipy"),
    "nelder-mead": (peers.nelder_mead, "scipy"),
    "dfo-ls": (peers.dfo_ls, "DFO-LS"),
    "py-bobyqa": (peers.py_bobyqa, "Py-BOBYQA"),
    "newuoa": (peers.newuoa, "nlopt"),
    "cma-es": (peers.cma_es, "cma"),
    "differential-evolution": (peers.differential_evolution, "scipy"),
    "restarts": (restarts.restarts, "DFO-LS Py-BOBYQA"),
    "differences-trf": (differences.trf, "scipy"),
    "differences-lbfgsb": (differences.lbfgsb, "scipy"),
    "differences-slsqp": (constrained.slsqp, "scipy"),
    "marquardt": (marquardt.marquardt, "scipy"),
}
TAKE_CONSTRAINTS = ("cobyqa", "cobyla", "differences-slsqp")


class Solver(NamedTuple):
    name: str
    solve: Callable[..., object]
    options: dict[str, Any]
    version: str  # stored runs are reused only while this stays the same


def find_solver(
    key: str, name: str, options: dict[str, Any], folder: Path, billed: bool = False
) -> Solver:
    """A `billed` one runs on its own defaults, and returns its answer."""
    if name == OURS:
        return Solver(name, ours.remu_unaided if billed else ours.remu, options, _version(billed))
    if ":" in name:
        solve, sources = import_named(key, name, folder)
        if not callable(solve):
            raise mistake(key, name, "a function of a Task")
        return Solver(name, solve, options, digest_of(sources))
    known = unaided.UNAIDED if billed else PEERS
    if name not in known:
        allowed = f'"file.py:function" or one of {", ".join([OURS, *known])}'
        if name in PEERS | unaided.UNAIDED:
            allowed += f', since measure.cost is {"" if billed else "not "}"bill"'
        raise mistake(key, name, allowed)
    solve, distributions = known[name]
    if "scaled_by" in options:
        checks.one_of(f"{key.rpartition('.')[0]}.scaled_by", options["scaled_by"], scaled.SCALINGS)
        solve = solve if billed else partial(scaled.solve_scaled, solve)
    try:
        versions = map(importlib.metadata.version, distributions.split())
        return Solver(name, solve, options, " ".join(versions))
    except importlib.metadata.PackageNotFoundError:
        raise InputError(
            f"{key}: {name} is not installed. Run `pip install {distributions}`, or for all the "
            'peers `pip install ".[bench]"` in the remu-dist folder.'
        ) from None


def digest_of(sources: list[Path]) -> str:
    return digest(b"".join(source.read_bytes() for source in sources))


@cache
def _version(billed: bool) -> str:
    """Of the source itself, so that a change to the method is never hidden by stored runs."""
    package = Path(__file__).parents[2]
    sources = [*package.glob("solver/**/*.py"), *package.glob("models/*.py")]
    if billed:  # the answer, its claim and its error bars are judged too
        sources += package.glob("result/*.py")
    return digest_of(sorted(sources))
