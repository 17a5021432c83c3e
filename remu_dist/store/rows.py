"""Records to and from table rows. Vectors are little-endian doubles, so no digit is lost."""

import json
import math
from typing import Any

import numpy as np

from remu_dist.records import Array, Context, Evaluation, Kind, Outcome, Request, Series, Verdict

Row = tuple[Any, ...]
# The keys of the `basis` column, which are part of the format, and the context's fields for them.
BASIS = {
    "radius": "radius",
    "centre_value": "centre_value",
    "predicted_decrease": "predicted_decrease",
    "step_length": "step_length",
    "valid_geometry": "is_poised",
    "centre_id": "centre_id",
    "noise": "noise",
    "region": "region",
    "model": "model",
    "batch": "batch",
    "probe": "probe",
    "ceiling": "ceiling",
    "weights": "weights",
    "tolerances": "tolerances",
}


def proposal_row(proposal: Request) -> Row:
    basis = {key: getattr(proposal.context, field) for key, field in BASIS.items()}
    basis = {key: value for key, value in basis.items() if value != ()}
    return proposal.id, _packed(proposal.x), proposal.kind, json.dumps(basis)


def outcome_row(outcome: Outcome) -> Row:
    outputs = None if outcome.outputs is None else _packed(outcome.outputs)
    error = storable(outcome.error)
    return outcome.verdict, outputs, error, outcome.started, outcome.finished, outcome.worker


def evaluation_row(evaluation: Evaluation, value: float) -> Row:
    return *proposal_row(evaluation.proposal), *outcome_row(evaluation.outcome), value


def proposal_from(row: Row) -> Request:
    identifier, x, kind, basis = row
    context = Context(**{BASIS[key]: value for key, value in dict(json.loads(basis)).items()})
    if kind == Kind.PROBE and context.batch is None:  # format 2 numbered probes, two to a line
        context = context._replace(batch=0, probe=context.probe // 2)
    return Request(identifier, _unpacked(x), Kind(kind), context)


def outcome_from(row: Row) -> Outcome:
    status, packed, error, started, finished, worker = row
    outputs = None if packed is None else _unpacked(packed)
    times = _null_as_nan(started), _null_as_nan(finished)
    return Outcome(Verdict(status), outputs, error, *times, worker)


def evaluation_from(row: Row) -> tuple[Evaluation, float]:
    """With the value that it had when it was written."""
    return Evaluation(proposal_from(row[:4]), outcome_from(row[4:-1])), _null_as_nan(row[-1])


def series_row(series: Series) -> Row:
    name, key_name, key_kind, keys, observed, sigma, places = series
    vectors = map(_packed, (observed, sigma, places.astype(float)))
    return storable(name), storable(key_name), key_kind, json.dumps(keys.tolist()), *vectors


def series_from(row: Row) -> Series:
    name, key_name, key_kind, keys, *vectors = row
    observed, sigma, places = map(_unpacked, vectors)
    keys = np.array(json.loads(keys), object if key_kind == "names" else float)
    return Series(name, key_name, key_kind, keys, observed, sigma, places.astype(np.intp))


def storable(text: str | None) -> str | None:
    """An error may quote a file name that is not valid Unicode, which SQLite would refuse."""
    return None if text is None else text.encode(errors="backslashreplace").decode()


def _packed(vector: Array) -> bytes:
    return vector.astype("<f8").tobytes()


def _unpacked(blob: bytes) -> Array:
    return np.frombuffer(blob, "<f8").astype(float)


def _null_as_nan(number: float | None) -> float:
    return math.nan if number is None else number
