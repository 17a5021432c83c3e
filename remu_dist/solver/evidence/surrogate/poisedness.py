"""How well some displacements, cut to length 1, cover every direction."""

import numpy as np

from remu_dist.models.symmetric import eigen, is_positive_definite
from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of


def is_poised(displacements: Array, least_singular_value: float) -> bool:
    gram = _gram_matrix(displacements)
    gram.reshape(-1)[:: len(gram) + 1] -= least_singular_value**2
    return is_positive_definite(gram)


def weakest_direction(displacements: Array) -> Array:
    return eigen(_gram_matrix(displacements))[1][:, 0]


def _gram_matrix(displacements: Array) -> Array:
    rows = displacements / np.maximum(1, lengths_of(displacements))[:, None]
    gram: Array = rows.T.dot(rows)
    return gram
