"""The files that a study names: found, checked and read before anything runs."""

import importlib.util
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

import jinja2

from remu_dist.config.imports import digest, import_named
from remu_dist.errors import InputError, mistake
from remu_dist.simulation.functions import bound
from remu_dist.simulation.templates import render
from remu_dist.simulation.workspace import File
from remu_dist.study.simulations import PYTHON
from remu_dist.tables.decoding import Encoding, read_bytes
from remu_dist.tables.table import TableError

LARGEST_BUNDLE = 500 << 20  # bytes: the files are held in memory and copied for each evaluation


class Inputs:
    """Reads paths relative to the study's folder, and keeps a digest of each for the store."""

    def __init__(self, folder: Path, store: Path) -> None:
        self._folder, self._store = folder, store
        self._bytes_read = 0
        self.digests: dict[str, str] = {}

    def path(self, key: str, name: str, folder: Path | None = None) -> Path:
        path = (folder := folder or self._folder) / name
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            raise mistake(key, name, f"a file that exists, relative to {folder}")
        return path

    def read(self, key: str, name: str) -> bytes:
        path = self.path(key, name)
        self._bytes_read += path.stat().st_size
        if self._bytes_read > LARGEST_BUNDLE:
            allowed = "500 MB of files in all; let the simulation open large data where it lies"
            raise mistake(key, name, allowed)
        try:
            content = path.read_bytes()
        except OSError as error:
            raise mistake(key, name, f"a file that can be read ({error.strerror})") from None
        self.digests[f"file {name}"] = digest(content)
        return content

    def table(self, section: str, name: str, package: str | None) -> bytes:
        """It stays here, so it does not count toward the files that are sent to the workers."""
        path = self.path(f"{section}file", name, _home_of(f"{section}package", package))
        try:
            content = read_bytes(path, name)
        except TableError as error:
            raise InputError(f"{section}file: {error}") from None
        self.digests[f"file {name}"] = digest(content)
        return content

    def files(self, entries: Iterable[str], outputs: Collection[str]) -> dict[str, File]:
        """Each keeps its relative path; one from outside the study's folder keeps only its name."""
        files = {}
        for entry in entries:
            root = self._folder / entry
            target = PurePath(entry if stays_inside(entry) else root.resolve().name)
            for path in sorted(filter(self._belongs, root.rglob("*"))) if root.is_dir() else [root]:
                inner = path.relative_to(root)
                if target / inner not in map(PurePath, outputs):  # never read a stale one
                    content = self.read("simulation.files", str(entry / inner))
                    files[str(target / inner)] = File(content, os.access(path, os.X_OK))
        return files

    def _belongs(self, path: Path) -> bool:
        in_store = path.resolve().is_relative_to(self._store.resolve())
        return path.is_file() and not in_store and "__pycache__" not in path.parts

    def templates(self, entries: Mapping[str, str], start: Mapping[str, float]) -> dict[str, bytes]:
        templates = {}
        for target, name in entries.items():
            key = f'simulation.templates."{target}"'
            if not stays_inside(target):
                raise mistake(key, target, "an input file's name inside the evaluation's folder")
            templates[target] = content = self.read(key, name)
            _try_rendering(f"{key} ({name})", Encoding.of(content).decode(content), start)
        return templates

    def command(
        self, words: list[str], files: Mapping[str, File], start: Mapping[str, float], here: bool
    ) -> list[str]:
        """`here` says that workers run on this host, so the program can be looked for now."""
        key = "simulation.command"
        for word in words:
            _try_rendering(key, word, start)
        program, arguments = words[0], words[1:]
        if program == PYTHON:
            return words
        local = os.path.normpath(program)
        if local in files and files[local].executable:
            return [f"./{local}", *arguments]
        if not PurePath(program).is_absolute() and shutil.which(self._folder / program):
            self.read(key, program)
            return [str(self._folder / program), *arguments]
        if here and not shutil.which(program):
            raise mistake(key, program, f"{PYTHON}, or an executable beside the study or on PATH")
        return words

    def function(self, reference: str) -> Callable[..., Any]:
        key = "simulation.function"
        function, sources = import_named(key, reference, self._folder)
        if not callable(function):
            raise mistake(key, reference, "a function, or a class")
        for source in sources:  # it and its helpers decide the outputs
            self.read(key, os.path.relpath(source, self._folder))
        return bound(key, function)


def _home_of(key: str, package: str | None) -> Path | None:
    if package is None:
        return None
    spec = importlib.util.find_spec(package) if package.isidentifier() else None
    if spec is None or not spec.submodule_search_locations:
        raise mistake(key, package, "a Python package that is installed")
    return Path(spec.submodule_search_locations[0])


def stays_inside(name: str) -> bool:
    path = PurePath(name)
    return bool(name) and not path.is_absolute() and ".." not in path.parts


def _try_rendering(key: str, template: str, start: Mapping[str, float]) -> None:
    try:
        render(template, start)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{key}, line {error.lineno}: {error.message}") from None
    except jinja2.UndefinedError as error:
        raise InputError(f"{key}: {error.message}; expected one of {', '.join(start)}") from None
    except Exception as error:
        raise InputError(f"{key}: cannot be rendered at the start: {error!r}") from None
