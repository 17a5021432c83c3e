"""A method for `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from remu_dist import checks
from remu_dist.adapters.scipy_constraints import Together, sorted_out
from remu_dist.api.minimize import minimize
from remu_dist.errors import InputError, refuse_unknown
from remu_dist.records import Status
from remu_dist.runtime.settings import allotted_cpus
from remu_dist.simulation.functions import bound
from remu_dist.solver.problem.space import Space

MINIMIZE_KEYWORDS = inspect.signature(minimize).parameters.keys() - {"fun", "x0"}
BUDGETS = ("maxfev", "maxiter", "max_evals")  # an iteration is one evaluation
DERIVATIVES = ("jac", "hess", "hessp")
CODES = {
    Status.MAX_EVALS: 1,
    Status.MAX_TIME: 2,
    Status.INTERRUPTED: 3,
    Status.FAILED: 4,
    Status.BLOCKED: 5,
    Status.DIVERGED: 6,
    Status.UNCONFIRMED: 7,
    Status.INFEASIBLE: 8,
    Status.CALLBACK: 99,  # as SciPy's own methods have it
}


def scipy_method(
    fun: Callable[..., Any], x0: ArrayLike, args: Any = (), **keywords: Any
) -> OptimizeResult:
    """A `method` for `scipy.optimize.minimize`, which calls it.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number.
    x0 : array_like
        The start, which must lie within the bounds.
    args : tuple, optional
        Further arguments to `fun`.
    **keywords
        SciPy's `bounds`, `constraints`, `tol` and `callback`, and its `options`. Those may hold
        ``maxfev`` or ``maxiter`` for the budget, ``disp`` to show progress, and any keyword of
        `remu_dist.minimize`; ``workers=-1`` is every core. Derivatives are ignored, with a warning.
        No evaluated point breaks a `LinearConstraint`. Other constraints are evaluated together
        with `fun`, and trial points may break them.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `success`, `status`, `message`, `nfev`, `nit` and `maxcv`, the most by
        which `x` breaks a constraint.

    Raises
    ------
    InputError
        For a mistake in an argument.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen
    >>> import remu_dist as remu
    >>> found = minimize(rosen, [-1.2, 1], method=remu.scipy_method, options={"maxfev": 500})
    >>> print(found.success, found.x.round(3))
    True [1. 1.]
    """
    # Later versions of SciPy may pass further keywords, which are None unless the user set them.
    options = {key: value for key, value in keywords.items() if value is not None}
    refuse_unknown(options, [*MINIMIZE_KEYWORDS, *BUDGETS, *DERIVATIVES, "constraints", "disp"])
    linear, nonlinear = sorted_out(options.pop("constraints", ()))
    for key in DERIVATIVES:
        if options.pop(key, False) is not False:
            warnings.warn(f"remu-dist does not use {key}.", RuntimeWarning, stacklevel=3)

    budgets = [checks.whole_number(key, options.pop(key), 1) for key in BUDGETS if key in options]
    options["max_evals"] = min(budgets, default=None)
    options.setdefault("progress", bool(options.get("disp")))
    options.pop("disp", None)
    if options.get("workers") == -1:
        options["workers"] = allotted_cpus()

    if nonlinear:
        if clash := options.keys() & {"outputs", "limits"}:
            raise InputError(f"{min(clash)}: it cannot be combined with nonlinear constraints")
        bounds, names, log = map(options.get, ("bounds", "names", "log"))
        start = Space.checked(x0, bounds, names, log, as_pairs=True, constraints=linear).start
        unpacked = args if isinstance(args, tuple) else () if args is None else (args,)
        together = Together(bound("fun", fun, unpacked), nonlinear, start)
        if limits := dict(together.limits()):
            fun, args, options["limits"] = together, (), limits

    fit = minimize(fun, x0, args=args, constraints=linear or None, **options)
    slacks = [np.min(each.residual(fit.x), initial=0) for each in linear.values()]
    return OptimizeResult(
        x=fit.x,
        fun=fit.fun,
        success=fit.success,
        status=0 if fit.success else CODES[fit.status],
        message=fit.message,
        nfev=fit.nfev,
        nit=fit.nfev,
        maxcv=float(np.max([fit.violation, *np.abs(slacks)])),
    )
