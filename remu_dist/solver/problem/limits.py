"""The sizes past which the solver's own time or memory would swamp a run.

docs/performance.md has the measurements behind them.
"""

from remu_dist.errors import mistake
from remu_dist.records import Status, Stop

MOST_PARAMETERS = 10_000  # for least squares, by sweeps
MOST_MODELLED = 500  # parameters of a quadratic model: an evaluation then costs half a second
MANY_PARAMETERS = 100  # past this, sweeps are about as frugal as quadratic models, and far quicker
MOST_SLOPES = 150_000_000  # parameters times residuals, in a sweep: it then holds 1.2 GB
MOST_STARTS = 1024  # one for every four workers of the largest pool
MOST_RESIDUALS = 5_000_000  # each evaluation then keeps 40 MB
MOST_HESSIAN_ENTRIES = 10**8  # for the paper's presets, which hold an n × n matrix a residual
WORKERS_PER_PARAMETER = 4  # for one region, and n + 1: more buy it little


def check_parameters(count: int, may_sweep: bool = True) -> None:
    if count > (most := MOST_PARAMETERS if may_sweep else MOST_MODELLED):
        allowed = f"at most {most:,} parameters that are not fixed by their bounds"
        if not may_sweep:
            allowed += (
                f". Least squares takes {MOST_PARAMETERS:,}, with one start, the default preset, "
                "and no weights, points, constraints or limits"
            )
        raise mistake("x0", count, allowed)


def refusal_of_outputs(
    count: int, dimension: int, a_hessian_each: bool, is_scalar: bool
) -> Stop | None:
    """Only the first result shows how many there are."""
    most = MOST_RESIDUALS
    if dimension > MOST_MODELLED:
        if is_scalar:
            told = (
                f"The simulation returned one number; the limit is then {MOST_MODELLED} parameters."
            )
            return Stop(Status.FAILED, f"{told} Return the residuals, or fix some parameters.")
        most = MOST_SLOPES // dimension
    if a_hessian_each:
        most = min(most, MOST_HESSIAN_ENTRIES // max(dimension, 1) ** 2)
    if count <= most:
        return None
    return Stop(
        Status.FAILED,
        f"The simulation returned {count:,} residuals; with {dimension} parameters the limit is "
        f"{most:,}. Average or thin the observations, or fix some parameters.",
    )
