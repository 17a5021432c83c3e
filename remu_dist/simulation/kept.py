"""The folders of successful evaluations that stay in the store: the best one's, or all of them."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from remu_dist.records import Array
from remu_dist.simulation.workspace import WORK
from remu_dist.solver.problem.further import NO_FURTHER_OUTPUTS, FurtherOutputs

if TYPE_CHECKING:  # only the workers of a study with linear constraints need load SciPy
    from remu_dist.solver.problem.space import Space

LABEL = "remu-evaluation.json"
BEST, NEAR, OK = "best", "near", "ok"  # what a folder's name begins with
MOST_NEAR = 12  # folders may be large, and the answer is among the least violated


class Keeper(NamedTuple):
    """Workers need no lock: each moves its folder in, then removes those that it sees outdone.

    The answer may pass a limit within a tolerance that only the solver knows. So the points that
    gain by passing one stay too, as `near-*`, until `settle` is told the answer.
    """

    store: Path | None
    keep: str  # "failed", "best" or "all"
    measure: str  # values compare only under the same one
    further: FurtherOutputs = NO_FURTHER_OUTPUTS
    space: Space | None = None  # if it has linear constraints, which an older point may break

    def offer(
        self,
        folder: Path,
        parameters: Mapping[str, float],
        outputs: Array,
        value: float,
        started: float,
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
        if names := self.further.names:
            label["outputs"] = dict(zip(names, self.further.of(outputs).tolist(), strict=True))
        with suppress(OSError):
            (folder / LABEL).write_text(json.dumps(label, indent=1))
            kind = OK if self.keep != "best" else NEAR if self.further.limited.any() else BEST
            folder.rename(folder.with_name(folder.name.replace("remu-eval", kind)))
            if self.keep == "best":
                self._prune(folder.parent)

    def settle(self, answer: Mapping[str, float]) -> None:
        """Once a run has finished. If the answer has no folder here, the best one stays."""
        if self.store is None or self.keep != "best" or not self.further.limited.any():
            return
        kept = list(_labelled(self.store / WORK, BEST, NEAR))
        own = next((folder for folder, label in kept if _is_at(label, answer)), None)
        for folder, _ in kept:
            if folder == own:
                _rename(folder, BEST)
            elif own or folder.name.startswith(NEAR):
                shutil.rmtree(folder, ignore_errors=True)

    def _prune(self, work: Path) -> None:
        """Rounded output makes ties, and the result too takes the earliest of those."""
        ranked = []
        for folder, label in _labelled(work, BEST, NEAR):
            if not self._is_current(label):
                shutil.rmtree(folder, ignore_errors=True)
                continue
            outputs = np.array([label["outputs"][name] for name in self.further.names])
            excess = np.abs(self.further.excess(outputs))
            violation = excess.max(initial=0)
            order = violation, 0 if violation else label["minimized"], label.get("started", 0)
            ranked.append((order, folder, np.append(excess, label["minimized"])))
        front: list[Array] = []
        for _, folder, faults in sorted(ranked, key=lambda each: each[:2]):
            if len(front) > MOST_NEAR or any((other <= faults).all() for other in front):
                shutil.rmtree(folder, ignore_errors=True)
            else:
                _rename(folder, NEAR if front else BEST)
                front.append(faults)

    def _is_current(self, label: Mapping[str, Any]) -> bool:
        if label["measure"] != self.measure:
            return False
        space = self.space
        return not space or space.contains(np.array([label["parameters"][n] for n in space.names]))


def folder_of(store: Path, parameters: Mapping[str, float]) -> Path | None:
    """The kept folder of the evaluation at exactly that point."""
    kept = _labelled(store / WORK, BEST, NEAR, OK)
    return next((folder for folder, label in kept if _is_at(label, parameters)), None)


def _is_at(label: Mapping[str, Any], parameters: Mapping[str, float]) -> bool:
    """Derived parameters may be left out, since another machine may round them otherwise."""
    return bool(parameters.items() <= label["parameters"].items())


def _rename(folder: Path, kind: str) -> None:
    with suppress(OSError):  # another worker has been quicker
        folder.rename(folder.with_name(f"{kind}-{folder.name.partition('-')[2]}"))


def _labelled(work: Path, *kinds: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """One that is renamed meanwhile comes once at most: it must not outdo itself."""
    folders = {f.name.partition("-")[2]: f for kind in kinds for f in work.glob(f"{kind}-*")}
    for folder in folders.values():
        with suppress(OSError, ValueError):  # another worker is removing it
            yield folder, json.loads((folder / LABEL).read_text())
