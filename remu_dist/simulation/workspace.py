"""The fresh folder in which one attempt runs. Its files travel in memory, so no disk is shared."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from remu_dist.simulation.evaluate import KilledFromOutsideError, OutOfTime, SimulationError
from remu_dist.simulation.program import last_output
from remu_dist.simulation.templates import render_file

WORK = "work"  # in the store


class File(NamedTuple):
    content: bytes
    executable: bool


@dataclass(frozen=True)
class Workspace:
    files: Mapping[str, File]
    templates: Mapping[str, bytes]
    store: Path | None  # attempts run beside the store on nodes that can see it

    @contextmanager
    def fresh(self, parameters: Mapping[str, float]) -> Iterator[Path]:
        """A new folder with the inputs in it. It is left there only if the simulation fails."""
        folder = Path(tempfile.mkdtemp(prefix="remu-eval-", dir=self._parent()))
        keep = False
        try:
            self._fill(folder, parameters)
            yield folder
        except (Exception, SystemExit, OutOfTime) as failure:
            keep = not isinstance(failure, KilledFromOutsideError)
            kept = f"Kept folder: {folder}" if keep else ""
            notes = [note for note in (last_output(folder), kept) if note]
            if isinstance(failure, SimulationError):
                raise type(failure)("\n".join([str(failure), *notes])) from None
            failure.add_note("\n".join(notes))
            raise
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def rendered(self, parameters: Mapping[str, float]) -> dict[str, bytes]:
        return {name: render_file(source, parameters) for name, source in self.templates.items()}

    def _parent(self) -> Path | None:
        if self.store is None or not self.store.is_dir():
            return None
        (self.store / WORK).mkdir(exist_ok=True)
        return self.store / WORK

    def _fill(self, folder: Path, parameters: Mapping[str, float]) -> None:
        inputs = {name: File(content, False) for name, content in self.rendered(parameters).items()}
        for name, file in {**self.files, **inputs}.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file.content)
            if file.executable:
                path.chmod(0o755)
