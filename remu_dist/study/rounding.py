"""Templates that round: points that differ only in the lost digits reach the simulation as one."""

import math
from collections.abc import Iterator

import numpy as np

from remu_dist.records import Array, Status, Stop
from remu_dist.result.result import result_of
from remu_dist.solver.problem.limits import MOST_MODELLED
from remu_dist.solver.problem.space import Space
from remu_dist.store.reader import Contents
from remu_dist.study.simulations import StudySimulation

STEPS = 10 ** np.arange(-9, 0.1, 0.5)  # of a parameter's size
COARSE = 1e-5  # six digits are never coarser, and are enough for the answer
SAMPLED = 100  # of thousands of parameters: each trial renders them all
REMEDY = "Write {{ %s }} alone for every digit"


def warnings_about(simulation: StudySimulation, space: Space) -> Iterator[str]:
    for name, width in _widths(simulation, space, space.start).items():
        if width < math.inf:
            yield (
                f"{name} reaches the simulation with {_digits(width)}, so distinct points will "
                f"render alike and the fit can be no finer. {REMEDY % name}."
            )
        elif not callable(simulation.model):
            yield f"{name} changes no template and no word of the command, so it has no effect."


def verdict_on(simulation: StudySimulation, contents: Contents) -> Stop | None:
    """In place of the check's, if the answer is only a step of the rounding's staircase."""
    result = result_of(contents)
    if not result.success and result.status is not Status.UNCONFIRMED:
        return None
    widths = _widths(simulation, contents.definition.problem.space, result.x)
    if not (coarse := {name: w for name, w in widths.items() if COARSE < w < math.inf}):
        return None
    name = max(coarse, key=coarse.__getitem__)
    return Stop(
        Status.ROUNDED,
        f"Not converged: nearby points render alike, since {name} reaches the simulation with "
        f"{_digits(coarse[name])}. {REMEDY % name}, and use a new store.",
    )


def _digits(width: float) -> str:
    count = round(-math.log10(width) + 0.3)
    return f"only about {count} digits" if count > 1 else "one digit at most"


def _widths(simulation: StudySimulation, space: Space, x: Array) -> dict[str, float]:
    """The largest relative change of each parameter that leaves the inputs as they are.

    Those with none are left out. It is infinite for one that the inputs never show.
    """

    def inputs_at(name: str, value: float) -> object:
        parameters = dict(zip(space.names, x.tolist(), strict=True)) | {name: float(value)}
        try:
            return simulation.workspace.rendered(parameters), simulation.command(parameters)
        except Exception as error:  # beyond its bounds, a template's own arithmetic may fail
            return error

    widths, own = {}, inputs_at(space.names[0], x[0])
    free = np.flatnonzero(space.free)
    for at in free[:: 1 if len(free) <= MOST_MODELLED else len(free) // SAMPLED]:
        name, width = space.names[at], 0.0
        size = abs(x[at]) if space.log[at] else max(abs(x[at]), 1e-3 * abs(space.start[at])) or 1.0
        for step in STEPS:
            if own not in (inputs_at(name, x[at] + sign * step * size) for sign in (1, -1)):
                break
            width = float(step)
        if width == STEPS[-1] and inputs_at(name, 1e6 * math.pi * max(size, 1)) == own:
            width = math.inf
        if width:
            widths[name] = width
    return widths
