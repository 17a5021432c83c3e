"""Checks that the analysis functions share."""

import numpy as np

from remu_dist import checks
from remu_dist.errors import mistake
from remu_dist.models.weights import Weights
from remu_dist.records import Array
from remu_dist.solver.problem.options import weight_triples


def shaped(key: str, found: object, *shape: int | None) -> Array:
    """A finite array of this shape. None stands for any length."""
    allowed = f"finite numbers of shape ({', '.join(str(length or 'any') for length in shape)})"
    array = checks.numbers(key, found, allowed)
    fits = array.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    )
    if not (fits and array.size and np.isfinite(array).all()):
        raise mistake(key, found, allowed)
    return array


def triple(found: object) -> Weights:
    return weight_triples(shaped("weights", found, 3))[0]
