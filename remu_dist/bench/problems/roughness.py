"""What real simulators do to their output. The same point always gives the same numbers."""

import zlib

import numpy as np

from remu_dist.bench.problems.problem import Problem
from remu_dist.errors import mistake
from remu_dist.records import Array

JITTERS = {"jitter-0.01": 0.01, "jitter-0.1": 0.1}  # in residual standard deviations
ROUGH = ("six-digits", "single", *JITTERS, "relative-jitter")
RELATIVE_JITTER = 1e-4  # of the value


def check_roughness(problem: Problem, form: str) -> None:
    if form in JITTERS and (problem.residuals is None or not (problem.best or 0) > 0):
        allowed = f"another, since {problem.name} lacks residuals or a best value above 0"
        raise mistake("form", form, allowed)


@np.errstate(all="ignore")
def roughened(problem: Problem, form: str, seed: int, x: Array, exact: Array) -> Array:
    """`exact` is the residuals at `x`, or a scalar problem's value alone."""
    if form == "relative-jitter":
        factor = 1 + RELATIVE_JITTER * _draws(problem, seed, x, 1)
        return exact * (factor if problem.residuals is None else np.sqrt(factor))
    if form in JITTERS:
        assert problem.best is not None
        deviation = np.sqrt(problem.best / max(len(exact) - len(x), 1))
        return np.asarray(exact + JITTERS[form] * deviation * _draws(problem, seed, x, len(exact)))
    # It is the model's output that is rounded, and that is often far larger than the residuals.
    observed = np.zeros(len(exact)) if problem.observed is None else problem.observed
    if len(observed) != len(exact):
        raise mistake("observed", observed, f"{len(exact)} numbers, one for each residual")
    output = exact + observed
    if form == "single":
        return np.asarray(output.astype(np.float32).astype(float) - observed)
    return np.asarray(np.array([float(f"{each:.6g}") for each in output.tolist()]) - observed)


def _draws(problem: Problem, seed: int, x: Array, count: int) -> Array:
    words = (x + 0.0).view(np.uint32).tolist()  # adding zero makes −0 the same point as 0
    rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode()), *words])
    return rng.normal(size=count)
