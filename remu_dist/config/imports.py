"""Importing what a file names as "file.py:name" or "package.module:name"."""

import hashlib
import importlib
import importlib.util
import sys
from contextlib import chdir
from pathlib import Path
from types import ModuleType
from typing import Any

from remu_dist.errors import InputError, mistake


def import_named(key: str, reference: str, folder: Path) -> tuple[Any, list[Path]]:
    """The object, and the user's source files that have been imported from beside it."""
    place, _, name = reference.rpartition(":")
    path = folder / place if place.endswith(".py") else None
    if path is not None and not path.is_file():
        raise mistake(key, place, f"a file that exists, relative to {folder}")
    home = folder if path is None else path.parent
    sys.path.insert(0, str(home))
    known = set(sys.modules)
    try:
        with chdir(folder):  # for a module that reads its data as it is imported
            module = importlib.import_module(place) if path is None else _import_file(path)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: importing {place} failed with {error!r}") from None
    if not hasattr(module, name):
        names = ", ".join(each for each in vars(module) if not each.startswith("_"))
        raise mistake(key, name, f"a name in {place}: {names or 'it has none'}")
    imported = (sys.modules[each] for each in sys.modules.keys() - known)
    files = {Path(getattr(each, "__file__", None) or "/") for each in (module, *imported)}
    beside = (file for file in files if file.is_relative_to(home) and file.is_file())
    own = [file for file in beside if "site-packages" not in file.relative_to(home).parts]
    return getattr(module, name), sorted(own)


def digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()[:16]


def _import_file(path: Path) -> ModuleType:
    name = path.stem
    while name in sys.modules:
        if getattr(sys.modules[name], "__file__", None) == str(path):
            return sys.modules[name]
        name = f"user_{name}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
