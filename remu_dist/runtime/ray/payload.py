"""Packing a simulation so that it runs on a worker, even one that cannot see the user's files."""

import os
import site
import sys
import sysconfig
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ray import cloudpickle

from remu_dist.errors import InputError
from remu_dist.runtime.ray import connection
from remu_dist.simulation.evaluate import Simulation

_registry_lock = threading.Lock()  # cloudpickle has one registry for the whole process


@dataclass(frozen=True)
class Payload:
    pickles: list[bytes]  # to be tried in order
    search_path: list[str]
    folder: str
    home: str | None

    def unpack(self) -> Simulation:
        """On the worker: stand where the caller stands, as far as this node allows."""
        sys.path += [entry for entry in self.search_path if entry not in sys.path]
        with suppress(OSError):
            os.chdir(self.folder)
        if self.home and Path(self.home).is_dir():
            os.environ["HOME"] = self.home  # a private Ray starts with a stand-in
        for pickled in self.pickles[:-1]:
            with suppress(Exception):
                return cloudpickle.loads(pickled)  # type: ignore[no-any-return]
        return cloudpickle.loads(self.pickles[-1])  # type: ignore[no-any-return]


def pack(simulation: Simulation, key: str = "fun") -> Payload:
    """The user's own modules go by value. If they cannot, say for a lock, workers import them."""
    pickles, failure = [], None
    for modules in (_own_modules(), []):
        try:
            with _registry_lock:
                pickles.append(_pickled(simulation, modules))
        except Exception as error:
            failure = error
    if not pickles:
        raise InputError(
            f"{key}: found a function or args that cannot be sent to the workers ({failure}); "
            "expected ones that can be pickled. Open files and connections inside the function."
        )
    search_path = [str(Path(entry).absolute()) for entry in sys.path]
    return Payload(pickles, search_path, str(Path.cwd()), connection.home())


def _pickled(simulation: Simulation, by_value: list[ModuleType]) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in by_value if module.__name__ not in registered]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(simulation))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _own_modules() -> list[ModuleType]:
    """Python source that is neither installed nor part of this package."""
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    roots = (*installed, str(Path(__file__).parents[2]))
    own = []
    for name, module in list(sys.modules.items()):
        attributes = vars(module) if type(module) is ModuleType else {}
        file = attributes.get("__file__") or ""
        if (
            attributes.get("__name__") == name
            and file.endswith(".py")
            and not file.startswith(tuple(root + os.sep for root in roots))
            and not {"site-packages", "dist-packages"} & set(Path(file).parts)
        ):
            own.append(module)
    return own
