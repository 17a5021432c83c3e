"""The numbers that `benchmarks/tuning.py` varies. Every other stands beside the rule that uses it.

Each objective names the column of the table that suits its outputs.
"""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Tuning:
    # The first radius, in scales, when the bounds give every scale. A scalar's first models are
    # poor, so it starts as narrow as it does without bounds.
    boxed_radius: float = 0.1
    # Likewise when they do not: a start is seldom right to better than a tenth.
    open_radius: float = 0.1
    # The initial design, in radii. A scalar needs curvature, which shows over a whole radius, and
    # on both sides.
    design_length: float = 1.0
    two_sided_design: bool = True
    # Near a minimum, the outputs change as this power of a step's length.
    effect_order: int = 2
    # A point of the initial design that changes the outputs by this many times their size has gone
    # too far for its slope to be believed.
    largest_effect: float = 30.0

    # More points than fix a quadratic still help, until the cubic cost outweighs the gain.
    most_points: int = 110
    # The candidates' ε. It depends on the problem and on the radius, so they span a wide range.
    roughnesses: tuple[float, ...] = (1e-4, 1e-2, 1.0)
    # The best candidate changes as the search moves, so a score remembers about three results.
    score_decay: float = 0.7
    # The metric averages about two models: one alone is too erratic.
    metric_rate: float = 0.55
    # 1 would even the curvature out, and then a direction once thought flat stays so.
    metric_strength: float = 0.6
    # Whether a kriging model may rival the candidates. One output says too little of its axes.
    has_rival: bool = False

    # η1 and η2, the reduction ratios of a successful and a very successful step, as in DFO-LS.
    successful_ratio: float = 0.1
    very_successful_ratio: float = 0.7
    # Points within this many radii count toward poisedness. The remainder lets far points inform
    # the models, so both numbers are lenient, and few evaluations go on geometry alone.
    poised_reach: float = 6.0
    least_singular_value: float = 0.04
    # A model-improvement point, in radii: short, since the next radius is likely to be smaller.
    improvement_length: float = 0.2

    # The radii of a pool's trial steps, in order. Long ones come early, as they save most time.
    step_radii: tuple[float, ...] = (1.0, 4.0, 0.5, 2.0, 8.0, 0.25)
    # Steps may fill this share of a pool. The rest keeps the next models accurate.
    step_share: float = 0.8
    # Further steps must leave n workers, whose points give the slopes at the next centre.
    steps_before_slopes: float = math.inf


FOR_A_VALUE = Tuning()
# Residuals are nearer to linear than their sum of squares. So n + 1 close points give a good first
# model, a wider region is safe, and fewer points and candidates serve as well.
FOR_A_VECTOR = replace(
    FOR_A_VALUE,
    boxed_radius=0.25,
    design_length=0.1,
    two_sided_design=False,
    effect_order=1,
    largest_effect=0.3,
    most_points=50,
    roughnesses=(1e-3, 0.3),
    has_rival=True,
    step_share=0.5,
    steps_before_slopes=4,
)
# Limits fix much of a scalar's step by their slopes alone, so it opens as a vector does. It keeps
# its own candidates and its share of a pool, since the Lagrangian's curvature fixes the rest.
FOR_A_LIMITED_VALUE = replace(
    FOR_A_VALUE,
    boxed_radius=0.25,
    open_radius=0.25,
    design_length=0.1,
    two_sided_design=False,
    effect_order=1,
    largest_effect=1.0,
    has_rival=True,
)
