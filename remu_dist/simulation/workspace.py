"""The fresh folder in which one attempt runs. Its files travel in memory, so no disk is shared."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from remu_dist.simulation.evaluate import KilledFromOutsideError, SimulationError
from remu_dist.simulation.program import last_output


class File(NamedTuple):
    content: bytes
    executable: bool


@cache
def _compiled(source: str) -> jinja2.Template:
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        newline_sequence="\r\n" if "\r\n" in source else "\n",
    )
    return environment.from_string(source)


def render(template: str, parameters: Mapping[str, float]) -> str:
    """A bare `{{ k }}` has every digit of k. An unknown name is an error, not an empty string."""
    return _compiled(template).render(parameters)


@dataclass(frozen=True)
class Workspace:
    files: Mapping[str, File]
    templates: Mapping[str, str]
    store: Path | None  # attempts run beside the store on nodes that can see it

    @contextmanager
    def fresh(self, parameters: Mapping[str, float]) -> Iterator[Path]:
        """A new folder with the inputs in it. It is kept only if the simulation fails."""
        folder = Path(tempfile.mkdtemp(prefix="remu-eval-", dir=self._parent()))
        keep = False
        try:
            self._fill(folder, parameters)
            yield folder
        except SimulationError as failure:
            keep = not isinstance(failure, KilledFromOutsideError)
            kept = f"Kept folder: {folder}" if keep else ""
            notes = (str(failure), last_output(folder), kept)
            raise type(failure)("\n".join(filter(None, notes))) from None
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def _parent(self) -> Path | None:
        if self.store is None or not self.store.is_dir():
            return None
        (self.store / "work").mkdir(exist_ok=True)
        return self.store / "work"

    def _fill(self, folder: Path, parameters: Mapping[str, float]) -> None:
        rendered = {
            name: File(render(source, parameters).encode(errors="surrogateescape"), False)
            for name, source in self.templates.items()
        }
        for name, file in {**self.files, **rendered}.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file.content)
            if file.executable:
                path.chmod(0o755)
