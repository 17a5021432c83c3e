"""Records to and from table rows. Vectors are little-endian doubles, so no digit is lost."""

import json
import math
from typing import Any

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind, Outcome, Proposal, Series, Verdict

Row = tuple[Any, ...]


def proposal_row(proposal: Proposal) -> Row:
    return proposal.id, _packed(proposal.x), proposal.kind, json.dumps(proposal._basis._asdict())


def outcome_row(outcome: Outcome) -> Row:
    outputs = None if outcome.outputs is None else _packed(outcome.outputs)
    error = storable(outcome.error)
    return outcome.verdict, outputs, error, outcome.started, outcome.finished, outcome.worker


def evaluation_row(evaluation: Evaluation) -> Row:
    return *proposal_row(evaluation.proposal), *outcome_row(evaluation.outcome), evaluation.value


def proposal_from(row: Row) -> Proposal:
    identifier, x, kind, basis = row
    return Proposal(identifier, _unpacked(x), Kind(kind), Basis(**json.loads(basis)))


def outcome_from(row: Row) -> Outcome:
    status, packed, error, started, finished, worker = row
    outputs = None if packed is None else _unpacked(packed)
    times = _null_as_nan(started), _null_as_nan(finished)
    return Outcome(Verdict(status), outputs, error, *times, worker)


def evaluation_from(row: Row) -> Evaluation:
    return Evaluation(proposal_from(row[:4]), outcome_from(row[4:-1]), _null_as_nan(row[-1]))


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
