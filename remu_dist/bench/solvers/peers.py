"""Other people's derivative-free solvers, all from the same start and first radius.

Their tolerances are set so low that the budget ends a run. A campaign's options go over these.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from remu_dist.bench.task import Task
from remu_dist.records import Array

TOLERANCE = 1e-13
HUGE = 1e100


def finite(values: Any) -> Any:
    """Most peers give up at the first overflow. A huge number lets them carry on."""
    return np.clip(np.nan_to_num(values, nan=HUGE), -HUGE, HUGE)


def _minimize(task: Task, method: str, options: dict[str, Any]) -> None:
    limits = {"maxfev": task.max_evals, "maxiter": task.max_evals}
    optimize.minimize(
        lambda x: finite(task.value(x)),
        task.x0,
        method=method,
        bounds=task.bounds,
        options=limits | options,
    )


def nelder_mead(task: Task, **options: Any) -> None:
    simplex = np.vstack([task.x0, task.x0 + task.radius * np.eye(len(task.x0))])
    defaults = {"initial_simplex": simplex, "adaptive": True, "xatol": TOLERANCE, "fatol": 0}
    _minimize(task, "Nelder-Mead", defaults | options)


def oxford_options(task: Task) -> dict[str, Any]:
    """DFO-LS and Py-BOBYQA share their interface."""
    return {
        "bounds": _limits(task),
        "rhobeg": task.radius,
        "rhoend": TOLERANCE,
        "maxfun": task.max_evals,
        "objfun_has_noise": task.noisy,
        "do_logging": False,
    }


def _limits(task: Task) -> tuple[Array, Array] | None:
    return None if task.bounds is None else (task.bounds.lb, task.bounds.ub)


def box_of(task: Task) -> tuple[Array, Array]:
    if (limits := _limits(task)) is None or not np.isfinite(limits).all():
        raise TypeError("this solver needs finite bounds, and the problem has none")
    return limits


def dfo_ls(task: Task, **options: Any) -> None:
    import dfols

    dfols.solve(lambda x: finite(task.residuals(x)), task.x0, **oxford_options(task) | options)


def py_bobyqa(task: Task, **options: Any) -> None:
    import pybobyqa

    pybobyqa.solve(lambda x: finite(task.value(x)), task.x0, **oxford_options(task) | options)


def newuoa(task: Task, **options: Any) -> None:
    """Options are NLopt's setters, without the `set_`."""
    import nlopt

    bounded = task.bounds is not None
    solver = nlopt.opt(nlopt.LN_NEWUOA_BOUND if bounded else nlopt.LN_NEWUOA, len(task.x0))
    defaults = {"initial_step": task.radius, "xtol_abs": TOLERANCE, "maxeval": task.max_evals}
    if bounded:
        defaults |= {"lower_bounds": task.bounds.lb, "upper_bounds": task.bounds.ub}
    for name, value in (defaults | options).items():
        getattr(solver, f"set_{name}")(value)
    solver.set_min_objective(lambda x, _: float(finite(task.value(x))))
    try:
        solver.optimize(task.x0)
    except nlopt.RoundoffLimited:  # its usual way of finishing
        return


def cma_es(task: Task, sigma: float = 0.3, **options: Any) -> None:
    """`sigma` is in first radii. A generation is one batch, and at least fills the pool."""
    import cma

    defaults = {
        "popsize": max(task.workers, 4 + int(3 * math.log(len(task.x0)))),
        "seed": task.seed + 1,  # 0 would mean the time of day
        "tolfun": 0,
        "tolx": TOLERANCE,
        "verbose": -9,
        "verb_log": 0,
        "bounds": list(_limits(task) or (None, None)),
    }
    strategy = cma.CMAEvolutionStrategy(task.x0, sigma * task.radius, defaults | options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [float(finite(sample.value)) for sample in task.batch(points)])


def differential_evolution(task: Task, **options: Any) -> None:
    """A generation is one batch that fills the pool. It starts again if it collapses."""
    (lower, upper), rng = box_of(task), np.random.default_rng(task.seed)
    size = max(task.workers, 5 * len(task.x0))
    defaults = {"tol": 1e-9, "maxiter": task.max_evals, "polish": False, "updating": "deferred"}
    while True:
        design = qmc.LatinHypercube(len(task.x0), seed=rng).random(size)
        optimize.differential_evolution(
            lambda points: finite([sample.value for sample in task.batch(points.T)]),
            task.bounds,
            init=qmc.scale(design, lower, upper),
            x0=task.x0,
            seed=rng,
            vectorized=True,
            **defaults | options,
        )
