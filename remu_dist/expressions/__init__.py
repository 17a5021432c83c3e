"""Arithmetic that users write as text. It is parsed here, and never run as Python."""

from remu_dist.expressions.derived import Derived

__all__ = ["Derived"]
