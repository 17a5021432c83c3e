"""The KKT matrix, and the geometry that it gives the triangle of weights.

`displacements` are the interpolation points minus the centre, one to a row.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from remu_dist import checks
from remu_dist.analysis.arguments import shaped, triple
from remu_dist.errors import mistake
from remu_dist.models.kkt import KktTerms, distance_form
from remu_dist.models.weights import NormTerms, Weights
from remu_dist.records import Array

QUADRATURE_ORDER = 48


def kkt_matrix(displacements: ArrayLike, weights: ArrayLike, radius: float) -> Array:
    """The paper's KKT matrix W, unscaled.

    Parameters
    ----------
    displacements : array_like
        The interpolation points minus the centre, one to a row.
    weights : array_like
        The triple (C1, C2, C3), used as given.
    radius : float
        That of the ball. 0 gives the limit, and needs C3 above 0.

    Returns
    -------
    ndarray
        Of size p + 1 + n, for p points in n parameters.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    >>> analysis.kkt_matrix(cross, (0, 0, 1), radius=1).shape
    (8, 8)
    """
    points = _points(displacements)
    return _terms(triple(weights), points, radius).matrix(points)


def kkt_residual(matrix: ArrayLike, misfit: ArrayLike) -> float:
    """How accurately LU solves a KKT system: ‖Wz − b‖ for the z that it finds.

    Parameters
    ----------
    matrix : array_like
        W, from `kkt_matrix`.
    misfit : array_like
        The values less the old model's, at each point. b is these, then zeros.

    Returns
    -------
    float
        Infinite if W is singular.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    >>> matrix = analysis.kkt_matrix(cross, (0, 0, 1), radius=1)
    >>> analysis.kkt_residual(matrix, [0, 1, 1, 2, 2]) < 1e-12
    True
    """
    system, given = checks.numbers("matrix", matrix, "a KKT matrix"), shaped("misfit", misfit, None)
    if system.ndim != 2 or not len(given) < system.shape[0] == system.shape[1]:
        raise mistake(
            "matrix", system.shape, f"a square shape, larger than the {len(given)} misfits"
        )
    right_side = np.pad(given, (0, len(system) - len(given)))
    try:
        with np.errstate(all="ignore"):
            residual = math.hypot(*(system @ np.linalg.solve(system, right_side) - right_side))
    except np.linalg.LinAlgError:
        return math.inf
    return math.inf if math.isnan(residual) else residual


def warning_rate(residuals: ArrayLike, threshold: float = 1e-8) -> float:
    """The share of KKT residuals that are too large.

    Parameters
    ----------
    residuals : array_like
        From `kkt_residual`. NaN counts as too large.
    threshold : float, optional
        The largest that passes.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> analysis.warning_rate([1e-15, 1e-12, 1e-9, 1e-3])
    0.25
    """
    found = checks.numbers("residuals", residuals, "numbers")
    if not found.size:
        raise mistake("residuals", residuals, "one or more numbers")
    return float(np.mean(~(found <= threshold)))


def kkt_distance(matrix: ArrayLike, other: ArrayLike) -> float:
    """The distance between two KKT matrices.

    Parameters
    ----------
    matrix, other : array_like
        Of the same shape.

    Returns
    -------
    float
        The Frobenius norm of their difference.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    >>> first, second = (analysis.kkt_matrix(cross, w, 1) for w in [(1, 0, 0), (0, 0, 1)])
    >>> round(analysis.kkt_distance(first, second) ** 2, 3)
    189.875
    """
    first = shaped("matrix", matrix, None, None)
    return float(np.linalg.norm(first - shaped("other", other, *first.shape)))


def kkt_error(
    displacements: ArrayLike, weights: ArrayLike, other: ArrayLike, radius: float
) -> float:
    """The distance between the KKT matrices of two weight triples, in closed form.

    Parameters
    ----------
    displacements : array_like
        The interpolation points minus the centre, one to a row.
    weights, other : array_like
        Two triples (C1, C2, C3), used as given.
    radius : float
        That of the ball. 0 gives the limit, and needs C3 above 0.

    Returns
    -------
    float
        What `kkt_distance` gives for the two matrices.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    >>> round(analysis.kkt_error(cross, (1, 0, 0), (0, 0, 1), radius=1) ** 2, 3)
    189.875
    """
    points = _points(displacements)
    first, second = (np.array(_terms(triple(each), points, radius)) for each in (weights, other))
    return math.sqrt(max(0.0, float((first - second) @ distance_form(points) @ (first - second))))


def average_kkt_error(
    displacements: ArrayLike, weights: ArrayLike, radius: float, epsilon: float
) -> float:
    """The mean *squared* KKT error from one triple to all those with C3 ≥ epsilon.

    Parameters
    ----------
    displacements : array_like
        The interpolation points minus the centre, one to a row.
    weights : array_like
        The triple (C1, C2, C3), used as given.
    radius : float
        That of the ball. 0 gives the limit, and needs C3 above 0.
    epsilon : float
        The least C3 among the triples that sum to 1: between 0 and 1.

    Returns
    -------
    float
        By quadrature, or in closed form for a radius of 0.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    >>> even = analysis.average_kkt_error(cross, (1 / 3, 1 / 3, 1 / 3), 1, epsilon=0.01)
    >>> even < analysis.average_kkt_error(cross, (0, 0, 1), 1, epsilon=0.01)
    True
    """
    points, epsilon = _points(displacements), _epsilon(epsilon)
    form, own = distance_form(points), _terms(triple(weights), points, radius)
    if radius == 0:
        return _limit_of_average(triple(weights), points.shape[1], form[0, 0], epsilon)
    others, shares = _quadrature(points, radius, epsilon)
    changes = others - own
    return float(shares @ np.einsum("ki,ij,kj->k", changes, form, changes))


def barycenter(
    displacements: ArrayLike, radius: float, epsilon: float
) -> tuple[float, float, float]:
    """The weight triple with the least `average_kkt_error`.

    Parameters
    ----------
    displacements : array_like
        The interpolation points minus the centre, one to a row.
    radius : float
        That of the ball. 0 gives the limit, and needs C3 above 0.
    epsilon : float
        The least C3 among the triples that sum to 1: between 0 and 1.

    Returns
    -------
    tuple of float
        For a radius of 0 and close points it is (1 − ε)/3, (1 − ε)/3 and the rest.

    Examples
    --------
    >>> from remu_dist import analysis
    >>> close = [[0, 0], [1e-3, 0], [0, 1e-3]]
    >>> [round(weight, 2) for weight in analysis.barycenter(close, radius=0, epsilon=0.1)]
    [0.3, 0.3, 0.4]
    """
    points, epsilon = _points(displacements), _epsilon(epsilon)
    others, shares = _quadrature(points, radius, epsilon)
    form, mean = distance_form(points), shares @ others

    def excess(place: Array) -> float:
        """The average error is a constant plus the squared distance from the mean matrix."""
        change = _terms(_weights_at(*place), points, radius) - mean
        return math.log(max(float(change @ form @ change), 1e-300))

    box = [(math.log(epsilon), 0.0), (0.0, 1.0)]
    grid = np.stack(np.meshgrid(*(np.linspace(*side, 21) for side in box)), axis=-1).reshape(-1, 2)
    options = {"xatol": 1e-11, "fatol": math.inf, "maxfev": 4000}
    best = minimize(
        excess, min(grid, key=excess), method="Nelder-Mead", bounds=box, options=options
    )
    first, second, third = _weights_at(*best.x.tolist())
    return first, second, third


def _weights_at(log_third: float, share: float) -> Weights:
    """The triangle as a rectangle. In log C3 the integrand is smooth even for a tiny epsilon."""
    third = math.exp(log_third)
    return Weights((1 - third) * share, (1 - third) * (1 - share), third)


def _quadrature(points: Array, radius: float, epsilon: float) -> tuple[Array, Array]:
    """KKT terms at Gauss nodes over the triangle, and each node's share of its area."""
    nodes, masses = leggauss(QUADRATURE_ORDER)
    nodes = (nodes + 1) / 2
    logs = math.log(epsilon) * nodes
    terms = [_terms(_weights_at(log, share), points, radius) for log in logs for share in nodes]
    areas = np.outer(masses * np.exp(logs) * (1 - np.exp(logs)), masses).ravel()
    return np.array(terms), areas / areas.sum()


def _limit_of_average(weights: Weights, dimension: int, reach: float, epsilon: float) -> float:
    """The closed form as the radius vanishes. `reach` is the paper's R1."""
    side = 1 - epsilon
    mean_inverse = 2 * (-math.log(epsilon) - side) / side**2
    mean_inverse_square = 2 * (side / epsilon + math.log(epsilon)) / side**2
    first = (weights.hessian**-2 - 2 * mean_inverse / weights.hessian + mean_inverse_square) / 64
    second = (
        4 * (weights.value - side / 3) ** 2
        + 4 * dimension * (weights.gradient - side / 3) ** 2
        + 2 * (dimension + 1) * side**2 / 9
    )
    return float(reach * first + second)


def _terms(weights: Weights, points: Array, radius: float) -> KktTerms:
    terms = NormTerms.of(weights, points.shape[1], checks.amount("radius", radius))
    if not terms.hessian:
        raise mistake("radius", radius, "a number above 0, where the third weight is 0")
    return KktTerms.of(terms, points.shape[1])


def _points(displacements: ArrayLike) -> Array:
    return shaped("displacements", displacements, None, None)


def _epsilon(found: float) -> float:
    if checks.positive_number("epsilon", found) >= 1:
        raise mistake("epsilon", found, "a number between 0 and 1")
    return float(found)
