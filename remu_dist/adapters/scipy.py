"""A method for `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from remu_dist import checks
from remu_dist.api.minimize import minimize
from remu_dist.errors import InputError, refuse_unknown
from remu_dist.records import Status
from remu_dist.runtime.settings import allotted_cpus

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
        SciPy's `bounds`, `tol` and `callback`, and its `options`. Those may hold ``maxfev`` or
        ``maxiter`` for the budget, ``disp`` to show progress, and any keyword of
        `remu_dist.minimize`; ``workers=-1`` is every core. Derivatives are ignored, with a warning.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `success`, `status`, `message`, `nfev` and `nit`.

    Raises
    ------
    InputError
        For constraints, or a mistake in an argument.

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
    constraints = options.pop("constraints", ())
    if not isinstance(constraints, list | tuple | dict) or constraints:
        raise InputError(
            "constraints: this method takes only bounds. Fold other constraints into the "
            "objective as a penalty, or use a method such as COBYQA."
        )
    for key in DERIVATIVES:
        if options.pop(key, False) is not False:
            warnings.warn(f"remu-dist does not use {key}.", RuntimeWarning, stacklevel=3)

    budgets = [checks.whole_number(key, options.pop(key), 1) for key in BUDGETS if key in options]
    options["max_evals"] = min(budgets, default=None)
    options.setdefault("progress", bool(options.get("disp")))
    options.pop("disp", None)
    if options.get("workers") == -1:
        options["workers"] = allotted_cpus()

    fit = minimize(fun, x0, args=args, **options)
    return OptimizeResult(
        x=fit.x,
        fun=fit.fun,
        success=fit.success,
        status=0 if fit.success else CODES[fit.status],
        message=fit.message,
        nfev=fit.nfev,
        nit=fit.nfev,
    )
