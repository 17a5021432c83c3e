"""The errors that users see. Each message stands alone, without a traceback."""

import inspect
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class RemuError(Exception):
    """A run cannot start or go on. It is the base of every error that this package raises.

    Examples
    --------
    >>> import remu_dist as remu
    >>> try:
    ...     remu.load("nowhere")
    ... except remu.RemuError as error:
    ...     print(type(error).__name__)
    StoreError
    """


class InputError(RemuError, ValueError, TypeError):
    """An argument or a study file is wrong. It is also a `ValueError` and a `TypeError`.

    Examples
    --------
    >>> import remu_dist as remu
    >>> try:
    ...     remu.minimize(sum, [1.0], max_evals=0)
    ... except remu.InputError as error:
    ...     print(error)
    max_evals: found 0; expected a whole number, 1 or more
    """


class StoreError(RemuError):
    """The results store cannot be opened, continued or written.

    Examples
    --------
    >>> import remu_dist as remu
    >>> try:
    ...     remu.load("nowhere")
    ... except remu.StoreError as error:
    ...     print("no store in" in str(error))
    True
    """


def mistake(key: str, found: object, allowed: str) -> InputError:
    """The one form of a bad-input message: the key, what was found, what is allowed."""
    shown = repr(found.tolist() if hasattr(found, "tolist") else found)
    if len(shown) > 120:
        shown = shown[:117] + "..."
    return InputError(f"{key}: found {shown}; expected {allowed}")


def refuse_unknown(given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise unknown_name(key, known)


def refusing_unknown_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """A misspelt keyword then gets a hint, although the signature has no `**keywords`."""
    known = inspect.signature(function).parameters.keys() - {"self"}

    @wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> R:
        refuse_unknown(keywords, known)
        return function(*args, **keywords)

    return checked


def unknown_name(key: str, known: Iterable[str]) -> InputError:
    """For a misspelt name. `key` may be dotted; its last part is matched against `known`."""
    names = sorted(known)
    close = get_close_matches(key.rpartition(".")[2], names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"{key}: unknown name{hint}; expected one of {', '.join(names)}")
