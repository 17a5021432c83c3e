"""The default method's state as bytes: a cache that saves refitting the rows one by one."""

import io
import json
import zipfile
from dataclasses import asdict

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.solver.default.detour import Detour
from remu_dist.solver.default.opening import Opening
from remu_dist.solver.default.region import Region, RegionState
from remu_dist.solver.frame import Frame

LAYOUT = 1  # change it with the method's state: other layouts are ignored, not migrated
LARGEST = 64 << 20  # bytes


def dump(region: Region, opening: Opening, count: int) -> bytes | None:
    """None if there is no model yet, or it is too big to keep."""
    correction = region.correction
    if correction.frame is None or correction.model.hessian.nbytes > LARGEST:
        return None
    notes = {
        "layout": LAYOUT,
        "count": count,
        "opened": opening.finished,
        "region": asdict(region.state),
        "detour": asdict(region.detour),
    }
    buffer = io.BytesIO()
    np.savez(
        buffer,
        notes=np.array(json.dumps(notes)),
        scales=np.array([region.scale, opening.scale]),
        frame=np.array([correction.frame.centre, correction.frame.lengths]),
        scores=correction.scores,
        **vars(correction.model),
    )
    return buffer.getvalue()


def load(snapshot: bytes, region: Region, opening: Opening, most: int) -> int | None:
    """Returns how many evaluations it follows. None, with nothing changed, if it cannot be used."""
    try:
        arrays = dict(np.load(io.BytesIO(snapshot), allow_pickle=False))
        notes = json.loads(str(arrays["notes"]))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    if notes["layout"] != LAYOUT or notes["count"] > most:
        return None
    correction = region.correction
    opening.finished = notes["opened"]
    region.state, region.detour = RegionState(**notes["region"]), Detour(**notes["detour"])
    region.scale, opening.scale = arrays["scales"]
    correction.frame, correction.scores = Frame(*arrays["frame"]), arrays["scores"]
    model = Quadratics(arrays["constant"], arrays["gradient"], arrays["hessian"])
    correction.fits = [model] * len(correction.scores)
    return int(notes["count"])
