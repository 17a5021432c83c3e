"""Small symmetric matrices, straight through LAPACK: NumPy's checks cost more than the work."""

import numpy as np
import scipy  # it loads `linalg` on first use, so workers that hold an objective do not

from remu_dist.records import Array


def eigen(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues, ascending, and the eigenvectors as columns."""
    values, vectors, _ = scipy.linalg.lapack.dsyevd(matrix, lower=True)
    return values, np.ascontiguousarray(vectors)  # so that products round as with NumPy's own


def is_positive_definite(matrix: Array) -> bool:
    return not scipy.linalg.lapack.dpotrf(matrix, clean=False)[1]
