"""The folders of successful evaluations that stay in the store: the best one's, or all of them."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from remu_dist.simulation.workspace import WORK

LABEL = "remu-evaluation.json"


class Keeper(NamedTuple):
    """Workers need no lock: each moves its folder in, then removes all but the lowest it sees."""

    store: Path | None
    keep: str  # "failed", "best" or "all"
    measure: str  # values compare only under the same one

    def offer(
        self, folder: Path, parameters: Mapping[str, float], value: float, started: float
    ) -> None:
        """It is only a convenience, so trouble here must not fail the evaluation."""
        is_in_the_store = self.store is not None and folder.parent == self.store / WORK
        if self.keep == "failed" or (self.keep == "best" and not is_in_the_store):
            return
        label = {
            "parameters": dict(parameters),
            "minimized": value,
            "measure": self.measure,
            "started": started,
        }
        with suppress(OSError):
            (folder / LABEL).write_text(json.dumps(label, indent=1))
            kind = "best" if self.keep == "best" else "ok"
            folder.rename(folder.with_name(folder.name.replace("remu-eval", kind)))
            if self.keep == "best":
                self._prune(folder.parent)

    def _prune(self, work: Path) -> None:
        """Rounded output makes ties, and the result too takes the earliest of those."""
        ranked = sorted(
            (label["measure"] != self.measure, label["minimized"], label.get("started", 0), folder)
            for folder, label in _labelled(work, "best-*")
        )
        for *_, folder in ranked[1:]:
            shutil.rmtree(folder, ignore_errors=True)


def folder_of(store: Path, parameters: Mapping[str, float]) -> Path | None:
    """The kept folder of the evaluation at exactly that point."""
    kept = (each for kind in ("best-*", "ok-*") for each in _labelled(store / WORK, kind))
    return next((folder for folder, label in kept if label["parameters"] == parameters), None)


def _labelled(work: Path, pattern: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    for folder in work.glob(pattern):
        with suppress(OSError, ValueError):  # another worker is removing it
            yield folder, json.loads((folder / LABEL).read_text())
