"""The default method's state as bytes: a cache that saves refitting the rows one by one."""

from dataclasses import asdict
from typing import Any

import numpy as np

from remu_dist.models.polynomial import Polynomials, Ridges
from remu_dist.solver.default.assignment import Need
from remu_dist.solver.default.detour import Detour
from remu_dist.solver.default.noise import Noise, NoiseLevel
from remu_dist.solver.default.opening import Opening
from remu_dist.solver.default.region import Region, RegionState
from remu_dist.solver.frame import Frame
from remu_dist.solver.saved import Saved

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
        "opened": opening.finished,
        "region": asdict(region.state),
        "detour": asdict(region.detour),
        "noise": asdict(region.noise),
        "span": region.fitter.span.members,
    }
    arrays = {
        "scales": np.array([region.scale, opening.scale]),
        "frame": np.array([correction.frame.centre, correction.frame.lengths]),
        "scores": correction.scores,
        "metric": region.fitter.metric.log_curvature,
        **{name: part for name, part in parts.items() if part is not None},
    }
    data = Saved(count, notes, arrays).packed(LAYOUT)
    return data if len(data) <= LARGEST else None


def restore(saved: Saved, region: Region, opening: Opening) -> None:
    """The archive must hold those evaluations already."""
    notes, arrays, correction = saved.notes, saved.arrays, region.fitter.correction
    opening.finished = notes["opened"]
    region.state = RegionState(**notes["region"] | {"need": Need(notes["region"]["need"])})
    region.detour = Detour(**notes["detour"])
    samples = [NoiseLevel(*sample) for sample in notes["noise"]["samples"]]
    region.noise = Noise(**notes["noise"] | {"samples": samples})
    region.scale, opening.scale = arrays["scales"]
    region.fitter.span.rows(notes["span"])
    correction.frame, correction.scores = Frame(*arrays["frame"]), arrays["scores"]
    region.fitter.metric.log_curvature = arrays["metric"]
    correction.fits = [_model_in(arrays)] * len(correction.scores)


def _model_in(arrays: dict[str, Any]) -> Polynomials:
    ridges = None
    if "directions" in arrays:
        ridges = Ridges(arrays["directions"], arrays["multipliers"], float(arrays["roughness"]))
    return Polynomials(arrays["constant"], arrays["gradient"], arrays.get("hessian"), ridges)
