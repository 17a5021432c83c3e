"""The ask/tell optimizer, for programs that run the evaluations themselves."""

from __future__ import annotations

import logging
import math
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from remu_dist import checks
from remu_dist.errors import mistake, refusing_unknown_keywords
from remu_dist.records import Proposal
from remu_dist.result.result import Result, build_result
from remu_dist.simulation.evaluate import told
from remu_dist.solver.problem import objectives
from remu_dist.solver.problem.options import LossName, Preset
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.solver import Solver
from remu_dist.store.reader import UNDER_WAY
from remu_dist.warm_start import given_evaluations


class Optimizer:
    """Proposes points, and takes their results in any order.

    None for any keyword means its default, and n counts the parameters that are not fixed.

    Parameters
    ----------
    x0 : array_like
        The start, which must lie within the bounds.
    objective : {"scalar", "least_squares"}, optional
        Whether `tell` is given a number, the default, or residuals.
    workers : int, optional
        How many evaluations run at once: with that many out, `ask` waits. By default it sets no
        such limit, and the solver adapts to how it is used.
    bounds : optional
        As `minimize` takes them for a scalar, and as `least_squares` does for residuals.
    constraints : LinearConstraint, or a list or mapping of them, optional
        Linear inequalities and equalities, which no evaluated point breaks. A start outside them is
        moved to the nearest point inside. A mapping's keys name them.
    outputs : sequence of str, optional
        Names for further outputs. The simulation then returns a pair: its value or its vector, and
        a sequence of these. All are recorded.
    limits : (lowers, uppers) or mapping, optional
        Bounds on the further outputs, or a (lower, upper) by name. Equal ones make an equality. The
        start and trial points may pass them; the answer does not.
    outer : callable, optional
        A cheap function of a vector, which returns the number to minimize. The simulation then
        returns that vector, and each entry gets a model. It may have kinks.
    names : sequence of str, optional
        A name for each parameter. By default ``"x0"``, ``"x1"`` and so on.
    log : bool or sequence of bool, optional
        Search on a log scale: all parameters, or each that is marked. Off by default.
    scale : array_like, optional
        The typical size of each parameter; in natural logarithms on a log scale. By default, and
        wherever a list has None, it is learnt from what the parameter does to the outputs.
    radius : float, optional
        The first trust-region radius, in units of `scale`. By default 0.1, or 0.25 for least
        squares that is scaled by its bounds.
    tol : float, optional
        Search until no step of this size, relative to each parameter's, does better. In a flat
        valley the answer may be tens of times as far off. By default the run ends once probes
        confirm the answer, and at 1e-8 at the latest.
    max_evals : int, optional
        The budget over all invocations, counting evaluations in flight. By default 500 (n + 1), or
        100 (n + 1) for each start if that is more. Past 500 parameters it grows no further.
    seed : int, optional
        The seed of the solver's private generator. By default 0.
    noisy : bool, optional
        A hint that the same point may give different values. Noise is found without it, a few
        evaluations later. Off by default.
    preset : {"default", "paper", "paper-simple", "paper-full"}, optional
        The method. The last three are the paper's sequential algorithms, which take no `tol`,
        `noisy` or `starts`.
    weights : array_like, optional
        Candidate ReMU weight triples. One triple turns correction off. The default method has (0,
        0, 1).
    points : int, "2n+1" or "n+3", optional
        The most points that a model is fitted to: n + 1 or more. By default more than fix a
        quadratic.
    starts : int, optional
        How many trust regions search side by side, for several minima. More than one needs finite
        bounds, and runs until the budget is spent.
    maximize : bool, optional
        Maximize a scalar. It is refused for least squares. Off by default.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"}, optional
        For least squares: a robust loss, as in SciPy. By default linear.
    f_scale : float, optional
        For least squares: the residual at which a robust loss departs from the square. By default
        1.
    priors : mapping, optional
        For least squares: a Gaussian prior's (mean, standard deviation), by parameter name. The
        residuals must then be in units of their own standard deviation.
    absolute_sigma : bool, optional
        For least squares: the residuals are in units of their true standard deviation, so the error
        bars do not estimate it. By default true only with priors.
    uncertainty : bool, optional
        For least squares: spend evaluations on the error bars. If not, the answer is still checked,
        by points of the kind "improve". On by default.
    history : Result, path, DataFrame or sequence of (x, outputs), optional
        Earlier evaluations, which are used without being run again and cost no budget. A path names
        a store's folder or a table's file.

    Raises
    ------
    InputError
        For a mistake in an argument.

    Examples
    --------
    >>> import remu_dist as remu
    >>> optimizer = remu.Optimizer([0.0, 0.0], "least_squares", workers=4)
    >>> running = []
    >>> while not optimizer.done:
    ...     while proposal := optimizer.ask():
    ...         running.append(proposal)
    ...     proposal = running.pop()
    ...     optimizer.tell(proposal.id, proposal.x - [1, 2])
    >>> print(optimizer.result().x.round(6))
    [1. 2.]
    """

    @refusing_unknown_keywords
    def __init__(
        self,
        x0: ArrayLike,
        objective: str = "scalar",
        *,
        workers: int | None = None,
        bounds: Any = None,
        constraints: Any = None,
        outputs: Sequence[str] | None = None,
        limits: Any = None,
        outer: Callable[..., Any] | None = None,
        names: Sequence[str] | None = None,
        log: bool | Sequence[bool] | None = None,
        scale: ArrayLike | Sequence[float | None] | None = None,
        radius: float | None = None,
        tol: float | None = None,
        max_evals: int | None = None,
        seed: int | None = None,
        noisy: bool | None = None,
        preset: Preset | None = None,
        weights: ArrayLike | None = None,
        points: int | str | None = None,
        starts: int | None = None,
        maximize: bool | None = None,
        loss: LossName | None = None,
        f_scale: float | None = None,
        priors: Mapping[str, tuple[float, float]] | None = None,
        absolute_sigma: bool | None = None,
        uncertainty: bool | None = None,
        history: Any = None,
    ) -> None:
        keywords = dict(locals())
        offered = [name for name in objectives.kinds() if name != "inferred"]  # a study's own
        kind = checks.one_of("objective", objective, offered)
        problem = Problem.checked("outer" if kind == "scalar" and outer else kind, x0, keywords)
        if note := problem.space.note_on_start:
            warnings.warn(note, stacklevel=3)
        self._limit = math.inf if workers is None else checks.whole_number("workers", workers, 1)
        if advice := problem.advice_on(int(workers or 1)):
            logging.getLogger(__name__).warning(advice)
        given = given_evaluations(history, problem, stacklevel=4)
        self._solver = Solver(problem, int(workers or 1))
        self._solver.restore(given, inherited=len(given))
        self._asked_at: dict[int, float] = {}

    @property
    def done(self) -> bool:
        """Whether the run is over and every proposal has been told. Reading it changes nothing."""
        return self._solver.done

    def ask(self) -> Proposal | None:
        """Propose the next point.

        Returns
        -------
        Proposal or None
            None means that a result must be told first, or that the run is `done`.
        """
        proposal = self._solver.ask() if len(self._solver.running) < self._limit else None
        if proposal is None:
            return None
        self._asked_at[proposal.id] = time.time()
        return Proposal(proposal.id, proposal.x.copy(), proposal.kind)

    def tell(self, id: int, values: ArrayLike | tuple[ArrayLike, ArrayLike] | None) -> None:
        """Give a proposal's result.

        Parameters
        ----------
        id : int
            That of a proposal which has not been told yet.
        values : array_like or None
            Its value or its residuals; with `outputs` or `limits`, a pair of that and the further
            outputs. None, NaN or infinity means that it failed.

        Raises
        ------
        InputError
            For any other id.
        """
        solver, running = self._solver, self._solver.running
        if checks.whole_number("id", id, 0) not in running:
            raise mistake("id", id, f"that of a proposal not yet told, one of {list(running)}")
        outcome = told(values, self._asked_at.pop(id), len(solver.problem.further.names))
        solver.tell(solver.checked(running[id], outcome))
        if not running:  # else more results may come first, and share the next refit
            solver.review()

    def result(self) -> Result:
        """The best so far. Calling it changes nothing.

        Returns
        -------
        Result
            Its status is `Status.RUNNING` until the run is `done`.
        """
        solver = self._solver
        stop = solver.stop if solver.done else None
        evaluations, regions = solver.archive.evaluations, solver.method.region_log()
        return build_result(solver.problem, evaluations, stop or UNDER_WAY, regions)
