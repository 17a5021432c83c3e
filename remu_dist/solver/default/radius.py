"""How the trust radius answers a trial step."""

import math

from remu_dist.records import Basis

GOOD, FAIR = 0.7, 0.1


def agreement(basis: Basis, value: float) -> float:
    """ρ: the actual decrease over the predicted one. −∞ for NaN, or if none was predicted."""
    if math.isnan(value) or basis.predicted_decrease <= 0:
        return -math.inf
    return (basis.centre_value - value) / basis.predicted_decrease


def radius_after(basis: Basis, ratio: float) -> float | None:
    """The radius that a step earned. None if it did badly, but the geometry may be to blame."""
    if ratio >= GOOD:
        return max(basis.radius / 2, 2 * basis.step_length)
    if ratio >= FAIR:
        return max(basis.radius / 2, basis.step_length)
    if basis.valid_geometry:
        return max(basis.radius / 10, min(basis.radius / 2, basis.step_length))
    return None
