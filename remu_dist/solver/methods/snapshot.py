"""A method's state as bytes: JSON and arrays in an .npz archive, with no pickle.

It is a cache, which saves refitting the rows one by one.
"""

import io
import json
import zipfile
from typing import Any, NamedTuple

import numpy as np

LARGEST_SNAPSHOT = 256 << 20  # bytes: writing more would hold up the pool for seconds


class Snapshot(NamedTuple):
    follows: int  # how many evaluations
    state: Any


def packed(state: Any, layout: str, follows: int) -> bytes | None:
    """None if there is no state, or it is too big to keep. Tuples come back as lists."""
    arrays: dict[str, Any] = {}

    def set_aside(array: Any) -> dict[str, str]:
        arrays[name := str(len(arrays))] = array
        return {"array": name}

    notes = json.dumps({"layout": layout, "count": follows, "state": state}, default=set_aside)
    if state is None or sum(array.nbytes for array in arrays.values()) > LARGEST_SNAPSHOT:
        return None
    np.savez(buffer := io.BytesIO(), notes=np.frombuffer(notes.encode(), "u1"), **arrays)
    return buffer.getvalue()


def unpacked(data: bytes | None, layout: str, most: int) -> Snapshot | None:
    """None if it is absent, damaged, of another layout, or follows more than `most` evaluations."""
    try:
        arrays = np.load(io.BytesIO(data or b""), allow_pickle=False)
        notes = json.loads(
            arrays["notes"].tobytes(),
            object_hook=lambda part: arrays[part["array"]] if "array" in part else part,
        )
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    is_usable = notes["layout"] == layout and notes["count"] <= most
    return Snapshot(notes["count"], notes["state"]) if is_usable else None
