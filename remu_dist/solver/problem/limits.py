"""The sizes past which the solver's own time or memory would swamp a run.

docs/performance.md has the measurements behind them.
"""

from remu_dist.errors import mistake
from remu_dist.records import Status, Stop

MOST_PARAMETERS = 500  # an evaluation then costs the solver half a second
MOST_STARTS = 1024  # one for every four workers of the largest pool
MOST_RESIDUALS = 5_000_000  # each evaluation then keeps 40 MB
MOST_HESSIAN_ENTRIES = 10**8  # for the paper's presets, which hold an n × n matrix a residual
WORKERS_PER_PARAMETER = 4  # for one region, and n + 1: more buy it little


def check_parameters(count: int) -> None:
    if count > MOST_PARAMETERS:
        allowed = f"at most {MOST_PARAMETERS} parameters that are not fixed by their bounds"
        raise mistake("x0", count, allowed)


def refusal_of_outputs(count: int, dimension: int, a_hessian_each: bool) -> Stop | None:
    """Only the first result shows how many there are."""
    most = MOST_RESIDUALS
    if a_hessian_each:
        most = min(most, MOST_HESSIAN_ENTRIES // max(dimension, 1) ** 2)
    if count <= most:
        return None
    return Stop(
        Status.FAILED,
        f"The simulation returned {count:,} residuals; with {dimension} parameters the limit is "
        f"{most:,}. Average or thin the observations, or fix some parameters.",
    )
