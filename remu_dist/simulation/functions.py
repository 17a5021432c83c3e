"""The user's Python simulation: a function, or a class that is built once where it runs."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol, runtime_checkable

from remu_dist.errors import RemuError, mistake
from remu_dist.simulation.evaluate import as_outputs, describe


@runtime_checkable
class NeedsSetUp(Protocol):
    def set_up(self) -> None: ...


def set_up(simulation: object) -> None:
    """Each worker calls this before its first evaluation, so it is in no evaluation's time."""
    try:
        if isinstance(simulation, NeedsSetUp):
            simulation.set_up()
    except RemuError:
        raise
    except (Exception, SystemExit) as failure:
        raise RemuError(f"the simulation's set-up failed: {describe(failure)}") from failure


def bound(key: str, function: Any, args: tuple[Any, ...] = ()) -> Callable[[Any], object]:
    """As a function of the parameters alone. A class gets `args` when built, if it takes them."""
    kind = function.func if isinstance(function, partial) else function
    if not isinstance(kind, type):
        if not callable(function):
            raise mistake(key, function, "a function, or a class")
        return lambda parameters: function(parameters, *args)
    if not any("__call__" in vars(base) for base in kind.__mro__):
        raise mistake(key, function, "a function, or a class that has a __call__ method")
    if _takes(function, args):
        return _Instance(partial(function, *args), ())
    if not _takes(function, ()):
        raise mistake(key, function, f"a class that can be built from {len(args)} arguments")
    return _Instance(function, args)


def paired(simulation: Callable[[Any], object], count: int) -> Callable[[Any], object]:
    """If it returns a pair with `count` further outputs, as a function that returns one vector."""
    return _Paired(simulation, count) if count else simulation


@dataclass(frozen=True)
class _Paired:
    simulation: Callable[[Any], object]
    count: int

    def set_up(self) -> None:
        set_up(self.simulation)

    def __call__(self, parameters: Any) -> object:
        return as_outputs(self.simulation(parameters), self.count)


def _takes(function: Callable[..., object], args: tuple[Any, ...]) -> bool:
    try:
        inspect.signature(function).bind(*args)
    except TypeError:
        return False
    except ValueError:  # a compiled class may have no signature
        pass
    return True


@dataclass
class _Instance:
    """It travels unbuilt, so what it builds need not be picklable."""

    build: Callable[[], Callable[..., object]]
    args: tuple[Any, ...]

    @cached_property
    def _built(self) -> Callable[..., object]:
        return self.build()

    def set_up(self) -> None:
        _ = self._built

    def __call__(self, parameters: Any) -> object:
        return self._built(parameters, *self.args)
