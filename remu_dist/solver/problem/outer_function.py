"""What a store knows of an outer function: its label and its values, but never its code."""

from collections.abc import Callable
from typing import Any

from remu_dist.records import Array, key_of

OuterFunction = Callable[[Array], Any]


class Recorded:
    """It stands in for the function, and knows only the vectors that a store holds."""

    def __init__(self, label: str) -> None:
        self.label, self._values = label, dict[bytes, float]()

    def note(self, vector: Array, value: float) -> None:
        self._values[key_of(vector)] = value

    def __call__(self, vector: Array) -> float:
        return self._values[key_of(vector)]


def label_of(function: OuterFunction) -> str:
    label = getattr(function, "label", None)
    return label if isinstance(label, str) else "value"
