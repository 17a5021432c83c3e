"""`minimize`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from remu_dist.api.solve import solve
from remu_dist.errors import refusing_unknown_keywords
from remu_dist.result.result import Result
from remu_dist.solver.problem.options import LossName, Preset


@refusing_unknown_keywords
def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    args: Any = None,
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
    workers: int | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    wait_for_resources: bool | None = None,
    store: str | os.PathLike[str] | None = None,
    force: bool | None = None,
    timeout: float | None = None,
    max_time: float | None = None,
    grace: float | None = None,
    callback: Callable[..., object] | None = None,
    progress: bool | None = None,
) -> Result:
    """Minimize a costly function of several parameters, without derivatives.

    None for any keyword means its default, and n counts the parameters that are not fixed.

    Parameters
    ----------
    fun : callable or class
        ``fun(x, *args)`` returns a number. It gets its own copy of the full parameter vector. If it
        raises or returns NaN, that evaluation is recorded as failed and the run goes on. A class is
        built once on each worker, for a costly set-up, and then called.
    x0 : array_like
        The start, which must lie within the bounds.
    args : tuple, optional
        Further arguments to `fun`. Anything but a tuple is one argument, as in SciPy.
    bounds : Bounds or sequence of (lower, upper), optional
        A pair for each parameter, in which None is no bound, or `scipy.optimize.Bounds`. Equal
        bounds fix a parameter. No point outside them is evaluated.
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
        100 (n + 1) for each start if that is more.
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
    workers : int, optional
        How many evaluations run at once, on Ray. By default they run one by one in this process.
    address : str, optional
        ``"host:port"`` of a Ray cluster to join, or ``"auto"``. By default the run uses the Ray
        that you have initialized, or else a private one.
    resources : mapping, optional
        What each evaluation needs on Ray, such as ``{"CPU": 4, "GPU": 1}``. By default one CPU.
    wait_for_resources : bool, optional
        Wait for an autoscaler if no node has those resources. By default that is an error.
    store : path, optional
        A folder that records every evaluation. The same call again continues the run, with the
        stored method options and budget for those that it omits.
    force : bool, optional
        Continue a store although the start, the bounds or `log` have changed.
    timeout : float, optional
        The seconds after which one evaluation counts as failed. By default there is no limit.
    max_time : float, optional
        The seconds for this invocation, start-up included. By default there is no limit.
    grace : float, optional
        The seconds to wait for running evaluations after a signal or a callback's stop. By default
        20.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, called in your process after each
        evaluation with the best so far. Raise `StopIteration` or return True to stop.
    progress : bool, optional
        Show progress on standard error. Off by default.

    Returns
    -------
    Result
        The best point, and why the run stopped.

    Raises
    ------
    InputError
        For a mistake in an argument, before anything runs.
    StoreError
        If the store is damaged, in use, or holds a run of another problem.
    RemuError
        If the cluster cannot be used.

    Examples
    --------
    >>> import remu_dist as remu
    >>> def rosenbrock(x):
    ...     return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2
    >>> fit = remu.minimize(rosenbrock, [-1.2, 1], bounds=[(-2, 2), (-2, 2)])
    >>> print(fit.success, fit.x.round(3))
    True [1. 1.]
    """
    return solve("scalar" if outer is None else "outer", locals(), unpacked=(tuple,))
