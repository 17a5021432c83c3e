"""The 53 problems of Moré and Wild (2009): each function with its sizes and starts."""

from functools import partial

import numpy as np

from remu_dist.bench.problems import functions
from remu_dist.bench.problems.constants import CATALOGUE
from remu_dist.bench.problems.problem import Problem
from remu_dist.records import Array

STARTS: dict[str, float | list[float]] = {
    "rosenbrock": [-1.2, 1],
    "helical_valley": [-1, 0, 0],
    "powell_singular": [3, -1, 0, 1],
    "freudenstein_roth": [0.5, -2],
    "kowalik_osborne": [0.25, 0.39, 0.415, 0.39],
    "meyer": [0.02, 4000, 250],
    "watson": 0.5,
    "box_3d": [0, 10, 20],
    "jennrich_sampson": [0.3, 0.4],
    "brown_dennis": [25, 5, -5, -1],
    "brown_almost_linear": 0.5,
    "osborne_1": [0.5, 1.5, 1, 0.01, 0.02],
    "osborne_2": [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5],
    "cube": 0.5,
    "heart8": [-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5],
}
NONNEGATIVE = {
    "bard", "kowalik_osborne", "jennrich_sampson", "brown_almost_linear", "osborne_1", "osborne_2"
}  # fmt: skip


def more_wild() -> list[Problem]:
    """The 53 problems of Moré and Wild (2009).

    Returns
    -------
    list of Problem
        Named like ``"watson-9"``, with ``"-far"`` for ten times the usual start.

    Examples
    --------
    >>> from remu_dist.bench import more_wild
    >>> problems = {problem.name: problem for problem in more_wild()}
    >>> print(len(problems), problems["rosenbrock-2-far"].x0)
    53 [-12.  10.]
    """
    return [
        Problem(
            f"{name}-{dimension}" + ("-far" if factor > 1 else ""),
            factor * _start(name, dimension),
            residuals=partial(_residuals, name, count),
            best=best,
            _nonnegative=name in NONNEGATIVE,
        )
        for name, dimension, count, factor, best in CATALOGUE
    ]


def _residuals(name: str, count: int, x: Array) -> Array:
    with np.errstate(all="ignore"):  # solvers do wander to where these overflow
        residuals: Array = getattr(functions, name)(np.asarray(x, float), np.arange(1.0, count + 1))
    return residuals


def _start(name: str, dimension: int) -> Array:
    if name == "chebyquad":
        return np.arange(1.0, dimension + 1) / (dimension + 1)
    if name == "mancino":
        return -8.710996e-4 * _residuals(name, dimension, np.zeros(dimension))
    return np.full(dimension, STARTS.get(name, 1), dtype=float)
