"""A method's state as bytes: arrays and JSON notes in an .npz archive, with no pickle."""

import io
import json
import zipfile
from typing import Any, NamedTuple

import numpy as np


class Saved(NamedTuple):
    follows: int  # how many evaluations
    notes: dict[str, Any]
    arrays: dict[str, Any]

    def packed(self, layout: object) -> bytes:
        notes = json.dumps(self.notes | {"layout": layout, "count": self.follows})
        np.savez(buffer := io.BytesIO(), notes=np.frombuffer(notes.encode(), "u1"), **self.arrays)
        return buffer.getvalue()


def unpacked(data: bytes | None, layout: object, most: int) -> Saved | None:
    """None if it is absent, damaged, of another layout, or follows more than `most` evaluations."""
    try:
        arrays = dict(np.load(io.BytesIO(data or b""), allow_pickle=False))
        notes = json.loads(arrays["notes"].tobytes())
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    is_usable = notes["layout"] == layout and notes["count"] <= most
    return Saved(notes["count"], notes, arrays) if is_usable else None
