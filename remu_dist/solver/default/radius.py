"""How the trust radius answers a trial step."""

import math

from remu_dist.records import Basis

GOOD, FAIR = 0.7, 0.1
FAINT = 4.0  # deviations of the noise: a smaller decrease cannot be confirmed
WITHIN_NOISE = 5.0  # deviations; generous, since the estimate rests on few samples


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
    if not basis.valid_geometry:
        return None
    if basis.predicted_decrease < FAINT * basis.noise:  # the noise may have cut the step short
        return basis.radius / 2
    return max(basis.radius / 10, min(basis.radius / 2, basis.step_length))


def is_lost_in_noise(basis: Basis, ratio: float) -> bool:
    """Whether the step shows neither that the model is good nor that it is bad."""
    miss = (1 - ratio) * basis.predicted_decrease
    faint = basis.predicted_decrease < FAINT * basis.noise
    return (faint or ratio < FAIR) and miss < WITHIN_NOISE * basis.noise


def radius_in_noise(basis: Basis, largest: float) -> float:
    """Only a wider region can make a faint slope stand out."""
    if basis.predicted_decrease >= FAINT * basis.noise:
        return basis.radius
    return max(basis.radius, min(2 * basis.step_length, largest))
