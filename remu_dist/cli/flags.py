"""The command line of `run` and `bench`, checked and repeated back."""

import shlex
import sys
from collections.abc import Mapping
from typing import Any

from remu_dist import checks
from remu_dist.errors import InputError
from remu_dist.runtime.settings import Settings


def checked_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given. A mistake is named by its flag, not by the file's key."""
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        Settings.checked(given, on_ray=True)
        checks.whole_number("max_evals", given.get("max_evals", 1), 1)
    except InputError as error:
        key, colon, rest = str(error).partition(":")
        raise InputError(f"--{key.replace('_', '-')}{colon}{rest}") from None
    return given


def say_how_to_continue() -> None:
    print(f"To continue: {shlex.join(['remu', *sys.argv[1:]])}", file=sys.stderr)
