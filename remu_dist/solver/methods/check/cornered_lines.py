"""Where the probes go among constraints: along all that are active, and then off each in turn."""

import numpy as np
from scipy.fft import dct

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.methods.check.lines import CRAMPED, Plan, lengths_along, resolution_at
from remu_dist.solver.problem.linear.polytope import Polytope
from remu_dist.solver.problem.linear.programming import LEAST_ANGLE, independent_rows
from remu_dist.solver.problem.space import Space

MODELLED_ANGLE = 0.02  # the models' errors may part two limits that say the same by that much
ROUNDED_OFF = 1e-12  # of a line: a smaller entry must not take a parameter off its bound


@np.errstate(all="ignore")
def lines_among(
    plan: Plan, limits: Array, origin: Array, space: Space, is_unexplored: bool
) -> Array:
    """As rows. `limits` are the gradients of the active ones. Lines across those come first."""
    plan, polytope = plan.at(origin), space.polytope.seen_from(origin, plan.scale)
    (faces, room), least = polytope.faces, resolution_at(origin, space) / plan.scale
    faces, room = faces[room.argsort(kind="stable")], np.sort(room)
    is_near = room <= 0
    while True:
        held = np.vstack([faces[is_near], limits * plan.scale])
        angles = np.repeat([LEAST_ANGLE, MODELLED_ANGLE], [is_near.sum(), len(limits)])
        held = held[independent_rows(held, angles)]
        held /= lengths_of(held)[:, None]
        along = _sized(plan, _tangents(plan, held), least)
        if is_unexplored and len(along):
            along = dct(along, axis=0, norm="ortho")
        extent = np.abs(along @ faces.T).max(axis=0, initial=0)
        if not (is_cramped := (room < CRAMPED * extent) & ~is_near).any():
            break
        is_near[is_cramped.argmax()] = True
    across = _sized(plan, -np.linalg.pinv(held).T[::-1].astype(float), least)
    # A product of zeros shows only when they all move.
    lines = np.vstack([across.cumsum(axis=0) if is_unexplored else across, along])
    lines[np.abs(lines) < ROUNDED_OFF * lengths_of(lines)[:, None]] = 0
    fitted: Array = _within(polytope, lines) * plan.scale
    return fitted


def _tangents(plan: Plan, held: Array) -> Array:
    """The principal axes of the curvature, among the directions that keep to all that is held."""
    basis = np.linalg.svd(np.vstack([held, 0 * plan.scale]))[2][len(held) :]
    if not len(basis):
        return basis
    scaled = plan.root * plan.scale @ basis.T
    tangents: Array = np.linalg.svd(scaled, full_matrices=len(scaled) < len(basis))[2] @ basis
    return tangents


def _sized(plan: Plan, directions: Array, least: Array) -> Array:
    directions = directions / lengths_of(directions)[:, None]
    effects = lengths_of(directions * plan.scale @ plan.root.T)
    lengths = lengths_along(plan, effects, directions * plan.scale)
    sized: Array = directions * np.maximum(lengths, np.abs(directions * least).max(axis=1))[:, None]
    return sized


def _within(polytope: Polytope, lines: Array) -> Array:
    """Both ways if there is room; else one way; else turned toward the inside of the corner."""
    origin = np.zeros(lines.shape[1])
    ahead, behind = (polytope.reach(origin, side * lines).clip(max=1) for side in (1, -1))
    shares = np.where(ahead >= behind, ahead, -behind)
    shares = np.where(np.minimum(ahead, behind) >= CRAMPED, np.minimum(ahead, behind), shares)
    fitted = lines * shares[:, None]
    for at in np.flatnonzero(np.abs(shares) < CRAMPED):
        length = lengths_of(lines[at])
        corner = polytope.seen_from(origin, np.full_like(origin, length))
        inward = corner.inward()
        side = -1 if np.linalg.lstsq(lines.T, inward)[0][at] < 0 else 1
        fitted[at] = length * corner.tilted(inward, side * lines[at] / length)
    return fitted
