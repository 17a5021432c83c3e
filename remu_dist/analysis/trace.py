"""Watching a paper algorithm, model by model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from remu_dist import checks
from remu_dist.analysis.kkt import kkt_matrix, kkt_residual
from remu_dist.analysis.quadratic import Quadratic, from_frame
from remu_dist.records import Array
from remu_dist.simulation.evaluate import evaluate
from remu_dist.solver.methods.paper.method import ALGORITHMS
from remu_dist.solver.methods.paper.region import Update
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.solver import Solver


@dataclass(frozen=True, eq=False)
class Iteration:
    """One model of a `trace`: `previous`, updated to interpolate `values` at `points`.

    Attributes
    ----------
    evaluations : int
        How many had been made.
    centre : ndarray
        The iterate.
    radius : float
        That of the trust region.
    weights : tuple of float
        The triple that was in use.
    points, values : ndarray
        The interpolation set, one point to a row, and the function's values.
    previous, model : Quadratic
        Before and after the update.
    kkt_residual : float
        That of W for ``paper-simple``, and of W in units of the radius for the other presets.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> iterations = analysis.trace(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [3, 2], max_evals=20)
    >>> first = iterations[0]
    >>> print(first.evaluations, first.centre, first.radius, first.model.gradient.round(6))
    5 [3. 2.] 1.0 [4. 4.]
    """

    evaluations: int  # made so far
    centre: Array
    radius: float
    weights: tuple[float, float, float]
    points: Array
    values: Array
    previous: Quadratic
    model: Quadratic
    kkt_residual: float


def trace(
    fun: Callable[[Array], float],
    x0: ArrayLike,
    *,
    preset: str = "paper-simple",
    weights: ArrayLike | None = None,
    points: int | str | None = None,
    radius: float = 1.0,
    max_evals: int = 100,
) -> list[Iteration]:
    """Minimize in this process, unscaled and unbounded as in the paper, and keep each model.

    Parameters
    ----------
    fun : callable
        ``fun(x)`` returns a number.
    x0 : array_like
        The start.
    preset : {"paper-simple", "paper-full", "paper"}, optional
        Which of the paper's algorithms to run.
    weights : array_like, optional
        Candidate weight triples. By default the preset's own.
    points : int, "2n+1" or "n+3", optional
        The size of the interpolation set. By default 2n + 1.
    radius : float, optional
        The first trust-region radius.
    max_evals : int, optional
        The budget.

    Returns
    -------
    list of Iteration
        One for each model, in order.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> iterations = analysis.trace(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [3, 2], max_evals=20)
    >>> print(abs(iterations[-1].centre.round(3)))
    [1. 0.]
    """
    *_, weights_follow_radius = ALGORITHMS[checks.one_of("preset", preset, ALGORITHMS)]
    options = {"preset": preset, "weights": weights, "points": points, "radius": radius}
    problem = Problem.checked("scalar", x0, {**options, "scale": 1, "max_evals": max_evals})
    iterations: list[Iteration] = []

    def observe(fit: Update) -> None:
        where, values = solver.archive.points[fit.indices], fit.outputs[:, 0]
        # Each preset's own system: the paper's W for Algorithm 1, and W in radii for the others.
        ball = fit.radius if weights_follow_radius else 1.0
        with np.errstate(all="ignore"):
            matrix = kkt_matrix(fit.points * ball, fit.weights, ball)
        iterations.append(
            Iteration(
                solver.spent,
                fit.frame.centre.copy(),
                fit.radius,
                (fit.weights.value, fit.weights.gradient, fit.weights.hessian),
                where,
                values,
                from_frame(fit.before, fit.frame),
                from_frame(fit.after, fit.frame),
                kkt_residual(matrix, values - fit.before(fit.points)[:, 0]),
            )
        )

    solver = Solver(problem, 1, observe)
    while proposal := solver.ask():
        solver.tell(solver.checked(proposal, evaluate(fun, proposal.x, "main", timeout=None)))
    return iterations
