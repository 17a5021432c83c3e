"""The kinds of objective, one to a file. A file that is put here is found."""

import pkgutil
from functools import cache
from importlib import import_module
from inspect import isclass

from remu_dist.solver.problem.objective import Objective


@cache
def kinds() -> dict[str, type[Objective]]:
    """By name."""
    modules = (import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    classes = (each for module in modules for each in vars(module).values() if isclass(each))
    return {
        each.name: each for each in classes if issubclass(each, Objective) and each is not Objective
    }
