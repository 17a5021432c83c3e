"""Which point a free worker gets, given the points that are already running."""

import numpy as np

from remu_dist.records import Kind, Proposal
from remu_dist.solver.default.geometry import spare_point
from remu_dist.solver.default.obstacles import count_alike
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.method import Assignment

STEP_RADII = (1.0, 0.5, 2.0, 0.25, 4.0)
STEP_SHARE = 0.4  # of the workers
LIKE_STEP = 0.25


def assign(
    outlook: Outlook,
    running: list[Proposal],
    workers: int,
    geometry_first: bool,
    rng: np.random.Generator,
) -> Assignment:
    """A trial step unlike those running; else a point that fills a gap; else one near the step."""
    around = outlook.around
    points = np.array([around.space.to_point(proposal.x) for proposal in running])
    elsewhere = around.frame.local(points.reshape(len(running), around.space.dimension))
    steps = elsewhere[[proposal.kind is Kind.STEP for proposal in running]]

    point = outlook.spanning_point(elsewhere)
    if (point is None or not geometry_first) and len(steps) < STEP_SHARE * workers:
        for radius in STEP_RADII:
            step = outlook.step(radius)
            if step is None:
                break
            if not count_alike(step.displacement, steps, LIKE_STEP):
                x = around.to_user(step.displacement)
                return Assignment(x, Kind.STEP, outlook.basis_of(step, radius))
    if point is None:
        # The next centre is likely to be the trial point, so the next model needs points there.
        trial = outlook.step(1.0)
        focus = np.zeros(around.space.dimension) if trial is None else trial.displacement
        point = spare_point(around, elsewhere, focus, rng)
    return Assignment(around.to_user(point), Kind.IMPROVE, outlook.basis)
