"""Asynchronous derivative-free optimization of costly simulations.

Start with `least_squares` to fit a model to data, or `minimize` for any other objective. Both can
run on a pool of Ray workers, and continue from a store, which `load` reads. `Optimizer` is for
programs that run the evaluations themselves.

The public interface is `__all__`, here and in `analysis`, `bench` and `adapters.gest`.
The rest is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from remu_dist.errors import InputError, RemuError, StoreError
from remu_dist.records import Proposal, Status

if TYPE_CHECKING:
    from remu_dist.adapters.scipy import scipy_method
    from remu_dist.api.least_squares import least_squares
    from remu_dist.api.load import load
    from remu_dist.api.minimize import minimize
    from remu_dist.optimizer import Optimizer
    from remu_dist.result.minima import Minimum
    from remu_dist.result.result import Result

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Minimum",
    "Optimizer",
    "Proposal",
    "RemuError",
    "Result",
    "Status",
    "StoreError",
    "least_squares",
    "load",
    "minimize",
    "scipy_method",
]

# Imported on first use: every worker imports this package, and none of them needs SciPy.
_HOMES = {
    "Minimum": "result.minima",
    "Optimizer": "optimizer",
    "Result": "result.result",
    "least_squares": "api.least_squares",
    "load": "api.load",
    "minimize": "api.minimize",
    "scipy_method": "adapters.scipy",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
