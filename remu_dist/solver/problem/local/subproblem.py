"""The trust-region subproblem: minimize gᵀs + ½ sᵀHs within a ball, and within a box."""

import math

import numpy as np

from remu_dist.models.symmetric import eigen
from remu_dist.records import Array

EPSILON = float(np.finfo(float).eps)


def minimize_in_ball(gradient: Array, hessian: Array, radius: float) -> tuple[Array, float]:
    """The global minimizer and its multiplier, by Moré and Sorensen's secular equation.

    Of several equally good steps it takes the shortest, so a parameter with no effect stays put.
    """
    curvatures, axes = eigen(hessian)
    slopes = gradient.dot(axes)
    lowest, highest = float(curvatures[0]), float(curvatures[-1])
    size = max(-lowest, highest, max(map(abs, slopes.tolist())) / radius)
    if size == 0:
        return np.zeros_like(gradient), 0.0
    curvatures, slopes = curvatures / size, slopes / (size * radius)
    convexity = max(0.0, -lowest / size)
    if convexity:
        curvatures += convexity

    # Newton's method on 1/‖s‖ rises to the root from below without overshooting it.
    descent = -slopes
    shift = max(EPSILON, *(abs(slopes) - curvatures).tolist())
    for _ in range(100):
        shifted = curvatures + shift
        step = descent / shifted
        length = math.sqrt(step.dot(step))
        if length <= 1 + 1e-12:
            break
        shift += (length - 1) * length**2 / step.dot(step / shifted)
    if length < 1 and convexity > 100 * EPSILON:  # the hard case: no slope along the worst axis
        step[0] = np.copysign(np.sqrt(max(0.0, 1 - step[1:] @ step[1:])), step[0])
    return radius * axes.dot(step) / max(1.0, length), float(size * (shift + convexity))


def minimize_in_ball_and_box(
    gradient: Array, hessian: Array, radius: float, lower: Array, upper: Array
) -> Array:
    """The minimizer over a ball and a box that both hold the origin.

    It is the global one if H is convex or the box is not in the way. Otherwise the problem is
    NP-hard, and this is the best of a few local searches, at least as good as a Cauchy step.
    """
    step, _ = minimize_in_ball(gradient, hessian, radius)
    if ((lower <= step) & (step <= upper)).all():
        return step
    starts = [np.clip(step, lower, upper)]
    if np.linalg.eigvalsh(hessian)[0] < 0:
        starts += [np.clip(-step, lower, upper), _best_ray(gradient, hessian, radius, lower, upper)]
    found = [_active_set(start, gradient, hessian, radius, lower, upper) for start in starts]
    return min(found + starts, key=lambda s: gradient @ s + s @ hessian @ s / 2)


def _active_set(
    step: Array, gradient: Array, hessian: Array, radius: float, lower: Array, upper: Array
) -> Array:
    """Solve exactly on one face of the box after another, until no bound is worth leaving."""
    step = step.copy()
    held = (step == lower) | (step == upper)
    for _ in range(5 * len(step) + 5):
        target, multiplier = step.copy(), 0.0
        room = radius**2 - step[held] @ step[held]
        if room > 0 and not held.all():
            free = ~held
            slope = gradient[free] + hessian[np.ix_(free, held)] @ step[held]
            target[free], multiplier = minimize_in_ball(
                slope, hessian[np.ix_(free, free)], np.sqrt(room)
            )
        reachable = np.clip(target, lower, upper)
        crossing = np.flatnonzero(reachable != target)
        if crossing.size:
            fractions = (reachable - step)[crossing] / (target - step)[crossing]
            first = crossing[fractions.argmin()]
            step = np.clip(step + fractions.min() * (target - step), lower, upper)
            step[first], held[first] = reachable[first], True
            continue
        step = target
        slope = gradient + hessian @ step + multiplier * step
        pull_inward = held * np.where(step == lower, -slope, slope)
        if pull_inward.max() <= 0:
            break
        held[pull_inward.argmax()] = False
    return step


def _best_ray(gradient: Array, hessian: Array, radius: float, lower: Array, upper: Array) -> Array:
    """The best feasible point along an axis or the projected steepest descent."""
    descent = -gradient * np.where(gradient > 0, lower < 0, upper > 0)
    rays = np.vstack([np.eye(len(gradient)), -np.eye(len(gradient)), descent])
    rays = rays[rays.any(axis=1)]
    rays /= np.abs(rays).max(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        to_box = np.where(rays == 0, np.inf, np.where(rays > 0, upper, lower) / rays).min(axis=1)
        reach = np.minimum(to_box, radius / np.linalg.norm(rays, axis=1))
        slopes, curvatures = rays @ gradient, np.einsum("ij,ij->i", rays @ hessian, rays)
        lengths = np.where(curvatures > 0, np.clip(-slopes / curvatures, 0, reach), reach)
    best = np.argmin(lengths * slopes + lengths**2 * curvatures / 2)
    point: Array = np.clip(lengths[best] * rays[best], lower, upper)
    return point
