"""A level bundle method, for a function with kinks.

Each gradient gives a cut. The next point is the nearest at which every cut is below a level.
"""

import math
from collections.abc import Callable

import numpy as np

from remu_dist.records import Array
from remu_dist.solver.problem.linear.programming import least_distance
from remu_dist.solver.problem.local.sqp import Ball

CUTS_PER_PARAMETER = 15  # a maximum needs about three, and a sum of many kinks about ten
LEVEL_SHARE = 0.5  # of the way from the least value so far to the bound below it
# Of the decrease, and of the slope times the radius: a finer step would change no decision.
CLOSE_SHARE, LEAST_GAP = 3e-3, 1e-7
OFF_THE_KINK = 1e-2  # of a move: cuts meet where kinks are, and differences there are no gradients


@np.errstate(all="ignore")
def minimize_by_cuts(
    function: Callable[[Array], float], gradient: Callable[[Array], Array], ball: Ball, start: Array
) -> Array:
    """The `function` is zero where nothing is gained."""
    rng, count = np.random.default_rng(0), len(start)
    best, least, trial, length = start, function(start), start, ball.radius / 10
    points, values, slopes = list[Array](), list[float](), list[Array]()
    tangents, bound, finest = [np.zeros(count)], -math.inf, 0.0
    for _ in range(CUTS_PER_PARAMETER * (count + 1)):
        near = trial + OFF_THE_KINK * length * rng.normal(size=count) / math.sqrt(count)
        if math.isfinite(value := function(near)):
            points, values, slopes = [*points, near], [*values, value], [*slopes, gradient(near)]
        elif points:  # the function is undefined there, so the level was too low
            bound += LEVEL_SHARE * (least - bound)
        else:
            break
        if bound == -math.inf:
            reach = 2 * ball.radius * float(np.linalg.norm(slopes[0]))
            bound, finest = least - reach, LEAST_GAP * reach
        # Where the function is not convex a cut may pass above it, so it is lowered.
        depths = np.abs(least - np.array(values) - np.vecdot(slopes, best - points))
        normals = np.vstack([slopes, ball.normals(best), tangents])
        room = np.append(ball.slack(best), ball.radius - np.dot(tangents, best))
        while least - bound > max(CLOSE_SHARE * abs(least), finest):
            fall = LEVEL_SHARE * (least - bound)
            found = least_distance(normals, np.append(depths - fall, room))
            if found and (length := float(np.linalg.norm(found[0]))) <= 2 * ball.radius:
                break
            bound = least - fall
        else:
            break
        if (distance := np.linalg.norm(trial := best + found[0])) > ball.radius:
            tangents.append(trial / distance)
        if (value := function(trial := ball.inside(trial))) < least:
            best, least = trial, value
    return best
