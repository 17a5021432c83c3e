"""Templates that round: points that differ only in the lost digits reach the simulation as one."""

import math
from collections.abc import Iterator
from itertools import compress

import numpy as np

from remu_dist.expressions.tree import names_in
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
    widths = _widths(simulation, space, space.start)
    derived, effective = simulation.derived.texts, _effective(simulation, widths)
    for name, width in widths.items():
        if width < math.inf:
            yield (
                f"{name} reaches the simulation with {_digits(width)}, so distinct points will "
                f"render alike and the fit can be no finer. {REMEDY % name}."
            )
        elif not (callable(simulation.model) or name in effective or name in derived):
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


def _effective(simulation: StudySimulation, widths: dict[str, float]) -> set[str]:
    """The names that act through a derived parameter, a constraint or the objective."""
    names = simulation.readout.names_used
    for name, expression in reversed(simulation.derived.expressions.items()):
        if name in names or widths.get(name, 0) < math.inf:
            names.update(names_in(expression))
    return names


def _digits(width: float) -> str:
    count = round(-math.log10(width) + 0.3)
    return f"only about {count} digits" if count > 1 else "one digit at most"


def _widths(simulation: StudySimulation, space: Space, x: Array) -> dict[str, float]:
    """The largest relative change of each parameter that leaves the inputs as they are.

    Those with none are left out. It is infinite for one that the inputs never show. A derived
    parameter is varied by itself, since its expression may be flat where nothing is rounded.
    """
    values = simulation.derived.by_name(x)

    def inputs_at(name: str, value: float) -> object:
        parameters = values | {name: float(value)}
        try:
            return simulation.workspace.rendered(parameters), simulation.command(parameters)
        except Exception as error:  # beyond its bounds, a template's own arithmetic may fail
            return error

    widths, own = {}, inputs_at(space.names[0], x[0])
    for name, size in _sizes(simulation, space, values):
        width, value = 0.0, values[name]
        for step in STEPS:
            if own not in (inputs_at(name, value + sign * step * size) for sign in (1, -1)):
                break
            width = float(step)
        if width == STEPS[-1] and inputs_at(name, 1e6 * math.pi * max(size, 1)) == own:
            width = math.inf
        if width:
            widths[name] = width
    return widths


def _sizes(
    simulation: StudySimulation, space: Space, values: dict[str, float]
) -> list[tuple[str, float]]:
    """Of the parameters that vary, or of a sample of them."""
    start = simulation.derived.by_name(space.start)
    logged = {name for name, is_logged in zip(space.names, space.log, strict=True) if is_logged}
    varying = dict.fromkeys(compress(space.names, space.free))
    for name, expression in simulation.derived.expressions.items():
        if any(each in varying for each in names_in(expression)):
            varying[name] = None
    names = list(varying)[:: 1 if len(varying) <= MOST_MODELLED else len(varying) // SAMPLED]
    least = {name: 0.0 if name in logged else 1e-3 * abs(start[name]) for name in names}
    return [(name, max(abs(values[name]), least[name]) or 1.0) for name in names]
