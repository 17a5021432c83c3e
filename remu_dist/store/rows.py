"""Records to and from table rows. Vectors are little-endian doubles, so no digit is lost."""

import json
import math
from typing import Any

import numpy as np

from remu_dist.records import Array, Basis, Evaluation, Kind, Outcome, Proposal, Verdict

Row = tuple[Any, ...]


def proposal_row(proposal: Proposal) -> Row:
    return proposal.id, _packed(proposal.x), proposal.kind, json.dumps(proposal._basis._asdict())


def evaluation_row(evaluation: Evaluation) -> Row:
    outcome = evaluation.outcome
    return (
        *proposal_row(evaluation.proposal),
        outcome.verdict,
        None if outcome.outputs is None else _packed(outcome.outputs),
        storable(outcome.error),
        outcome.started,
        outcome.finished,
        outcome.worker,
        evaluation.value,
    )


def proposal_from(row: Row) -> Proposal:
    identifier, x, kind, basis = row
    return Proposal(identifier, _unpacked(x), Kind(kind), Basis(**json.loads(basis)))


def evaluation_from(row: Row) -> Evaluation:
    status, outputs, error, started, finished, worker, value = row[4:]
    outcome = Outcome(
        Verdict(status),
        None if outputs is None else _unpacked(outputs),
        error,
        _null_as_nan(started),
        _null_as_nan(finished),
        worker,
    )
    return Evaluation(proposal_from(row[:4]), outcome, _null_as_nan(value))


def storable(text: str | None) -> str | None:
    """An error may quote a file name that is not valid Unicode, which SQLite would refuse."""
    return None if text is None else text.encode(errors="backslashreplace").decode()


def _packed(vector: Array) -> bytes:
    return vector.astype("<f8").tobytes()


def _unpacked(blob: bytes) -> Array:
    return np.frombuffer(blob, "<f8").astype(float)


def _null_as_nan(number: float | None) -> float:
    return math.nan if number is None else number
