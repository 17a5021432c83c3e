"""Small symmetric matrices, straight through LAPACK: NumPy's checks cost more than the work."""

import numpy as np
from scipy.linalg import lapack

from remu_dist.records import Array


def eigen(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues, ascending, and the eigenvectors as columns."""
    values, vectors, _ = lapack.dsyevd(matrix, lower=True)
    return values, np.ascontiguousarray(vectors)  # so that products round as with NumPy's own


def is_positive_definite(matrix: Array) -> bool:
    return not lapack.dpotrf(matrix, clean=False)[1]
