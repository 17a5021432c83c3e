"""The errors that users see. Each message stands alone, without a traceback."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class RemuError(Exception):
    """A run cannot start or go on."""


class InputError(RemuError, ValueError, TypeError):
    """An argument or a study file is wrong. Caught as either of the built-in errors for that."""


class StoreError(RemuError):
    """The results store cannot be opened, continued or written."""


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


def unknown_name(key: str, known: Iterable[str]) -> InputError:
    """For a misspelt name. `key` may be dotted; its last part is matched against `known`."""
    names = sorted(known)
    close = get_close_matches(key.rpartition(".")[2], names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"{key}: unknown name{hint}; expected one of {', '.join(names)}")
