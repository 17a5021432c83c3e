"""The default method's state as bytes: a cache that saves refitting the rows one by one."""

import io
import json
import zipfile
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from remu_dist.models.polynomial import Polynomials, Ridges
from remu_dist.solver.default.assignment import Need
from remu_dist.solver.default.detour import Detour
from remu_dist.solver.default.noise import Noise, NoiseLevel
from remu_dist.solver.default.opening import Opening
from remu_dist.solver.default.region import Region, RegionState
from remu_dist.solver.frame import Frame

LAYOUT = 2  # change it with the method's state: other layouts are ignored, not migrated
LARGEST = 64 << 20  # bytes


def dump(region: Region, opening: Opening, count: int) -> bytes | None:
    """None if there is no model yet, or it is too big to keep."""
    correction = region.fitter.correction
    if correction.frame is None:
        return None
    model = correction.model
    parts = model._asdict() | (model.ridges._asdict() if model.ridges else {}) | {"ridges": None}
    notes = {
        "layout": LAYOUT,
        "count": count,
        "opened": opening.finished,
        "region": asdict(region.state),
        "detour": asdict(region.detour),
        "noise": asdict(region.noise),
        "span": region.fitter.span.members,
    }
    buffer = io.BytesIO()
    np.savez(
        buffer,
        notes=np.array(json.dumps(notes)),
        scales=np.array([region.scale, opening.scale]),
        frame=np.array([correction.frame.centre, correction.frame.lengths]),
        scores=correction.scores,
        metric=region.fitter.metric.log_curvature,
        **{name: part for name, part in parts.items() if part is not None},
    )
    return buffer.getvalue() if buffer.tell() <= LARGEST else None


class Snapshot(NamedTuple):
    notes: dict[str, Any]
    arrays: dict[str, Any]

    @property
    def follows(self) -> int:
        """How many evaluations it follows."""
        return int(self.notes["count"])

    def restore(self, region: Region, opening: Opening) -> None:
        """The archive must hold those evaluations already."""
        notes, arrays, correction = self.notes, self.arrays, region.fitter.correction
        opening.finished = notes["opened"]
        region.state = RegionState(**notes["region"] | {"need": Need(notes["region"]["need"])})
        region.detour = Detour(**notes["detour"])
        samples = [NoiseLevel(*sample) for sample in notes["noise"]["samples"]]
        region.noise = Noise(**notes["noise"] | {"samples": samples})
        region.scale, opening.scale = arrays["scales"]
        region.fitter.span.rows(notes["span"])
        correction.frame, correction.scores = Frame(*arrays["frame"]), arrays["scores"]
        region.fitter.metric.log_curvature = arrays["metric"]
        correction.fits = [self._model()] * len(correction.scores)

    def _model(self) -> Polynomials:
        arrays, ridges = self.arrays, None
        if "directions" in arrays:
            ridges = Ridges(arrays["directions"], arrays["multipliers"], float(arrays["roughness"]))
        return Polynomials(arrays["constant"], arrays["gradient"], arrays.get("hessian"), ridges)


def load(data: bytes, most: int) -> Snapshot | None:
    """None if it is damaged, of another layout, or follows more than `most` evaluations."""
    try:
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
        notes = json.loads(str(arrays["notes"]))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    return Snapshot(notes, arrays) if notes["layout"] == LAYOUT and notes["count"] <= most else None
