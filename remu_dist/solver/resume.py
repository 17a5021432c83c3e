"""Bringing a new solver to the state that recorded evaluations imply.

The rows are the truth. A snapshot only saves refitting them one by one.
"""

import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.records import Evaluation
from remu_dist.solver.detour import Detour
from remu_dist.solver.neighbourhood import Frame
from remu_dist.solver.region import RegionState
from remu_dist.solver.solver import Solver

LAYOUT = 1  # change it with the solver's state: other layouts are ignored, not migrated
MOST_REPLAYED = 100
LARGEST_SNAPSHOT = 64 << 20  # bytes


def take_snapshot(solver: Solver) -> bytes | None:
    """The state just after a `tell`. None if there is no model yet, or it is too big to keep."""
    region, correction = solver.region, solver.region.correction
    if correction.frame is None or correction.model.hessian.nbytes > LARGEST_SNAPSHOT:
        return None
    notes = {
        "layout": LAYOUT,
        "count": len(solver.archive),
        "opened": solver.opening.finished,
        "region": asdict(region.state),
        "detour": asdict(region.detour),
    }
    buffer = io.BytesIO()
    np.savez(
        buffer,
        notes=np.array(json.dumps(notes)),
        scales=np.array([region.scale, solver.opening.scale]),
        frame=np.array([correction.frame.centre, correction.frame.lengths]),
        scores=correction.scores,
        **vars(correction.model),
    )
    return buffer.getvalue()


def restore(
    solver: Solver, evaluations: Sequence[Evaluation], snapshot: bytes | None, inherited: int
) -> None:
    """Tell `solver` the evaluations. The first `inherited` were made under other settings.

    With a snapshot, or a short history, a one-worker run goes on exactly as if never stopped.
    """
    if snapshot is None or not _load(solver, evaluations, snapshot):
        skipped = max(inherited, len(evaluations) - MOST_REPLAYED)
        _start_from(solver, evaluations[:skipped])
        if skipped > inherited:
            solver.region.state.radius = evaluations[skipped].proposal._basis.radius
    for evaluation in evaluations[len(solver.archive) :]:
        solver.look()
        solver.tell(evaluation)
    solver.look()


def _start_from(solver: Solver, evaluations: Sequence[Evaluation]) -> None:
    """Open a fresh region round the best of these."""
    for evaluation in evaluations:
        solver.remember(evaluation)
    archive, space = solver.archive, solver.problem.space
    solver.region.state.centre = archive.best
    solver.opening.probes = bool(archive.usable.sum() <= space.dimension)
    solver.opening.review()


def _load(solver: Solver, evaluations: Sequence[Evaluation], snapshot: bytes) -> bool:
    try:
        arrays = dict(np.load(io.BytesIO(snapshot), allow_pickle=False))
        notes = json.loads(str(arrays["notes"]))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return False
    if notes["layout"] != LAYOUT or notes["count"] > len(evaluations):
        return False
    for evaluation in evaluations[: notes["count"]]:
        solver.remember(evaluation)
    region, correction = solver.region, solver.region.correction
    solver.opening.finished = notes["opened"]
    region.state, region.detour = RegionState(**notes["region"]), Detour(**notes["detour"])
    region.scale, solver.opening.scale = arrays["scales"]
    correction.frame, correction.scores = Frame(*arrays["frame"]), arrays["scores"]
    model = Quadratics(arrays["constant"], arrays["gradient"], arrays["hessian"])
    correction.fits = [model] * len(correction.scores)
    return True
