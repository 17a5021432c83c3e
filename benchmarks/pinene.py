"""Time, in mean evaluation times, to close all but 1e-6 of the gap on α-pinene.

With one worker that is the evaluation count. With more, durations are log-normal on a virtual
clock, and a batch ends with its slowest member. DFO-LS is included if it is installed.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
from scipy.linalg import expm
from scipy.optimize import approx_fprime, least_squares

import remu_dist as remu
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.solver.problem.problem import Problem

OBSERVED = np.loadtxt(
    Path(__file__).parents[1] / "examples/pinene/observed.csv", delimiter=",", skiprows=1
)
START, BOUNDS, LEAST = np.full(5, 1e-4), np.array([[1e-7] * 5, [1e-2] * 5]), 19.87217
SIGMA, SEEDS = 0.5, range(50)


def residuals(k):
    k1, k2, k3, k4, k5 = k
    rates = [
        [-k1 - k2, 0, 0, 0, 0],
        [k1, 0, 0, 0, 0],
        [k2, 0, -k3 - k4, 0, k5],
        [0, 0, k3, 0, 0],
        [0, 0, k4, 0, -k5],
    ]
    return (100 * expm(OBSERVED[:, 0, None, None] * rates)[:, :, 0] - OBSERVED[:, 1:]).ravel()


TARGET = LEAST + 1e-6 * (np.sum(residuals(START) ** 2) - LEAST)


def ours(workers, seed):
    options = {"bounds": BOUNDS, "log": True, "seed": seed}
    durations = log_normal(SIGMA if workers > 1 else 0, seed)
    with tempfile.TemporaryDirectory() as folder:
        problem = Problem.checked("least_squares", START, options)
        run_virtually(problem, VirtualPool(residuals, workers, durations), Path(folder))
        history = remu.load(folder).history
    return history.finished[history.value <= TARGET].min()


def points_to_target(solve, setting):
    """How many points a peer tries, in whichever coordinates suit it best."""

    def count(to_rates, from_rates):
        values = []

        def watched(point):
            found = residuals(to_rates(point))
            values.append(found @ found)
            return found

        def unwatched(point):
            return residuals(to_rates(point))

        solve(watched, unwatched, from_rates(START), tuple(from_rates(BOUNDS)), setting)
        return next((count for count, value in enumerate(values, 1) if value <= TARGET), math.inf)

    return min(
        count(np.exp, np.log),
        count(lambda point: START * np.exp(point), lambda rates: np.log(rates / START)),
        count(lambda point: START * point, lambda rates: rates / START),
    )


def trf(watched, unwatched, start, bounds, x_scale):
    def jacobian(point):
        return approx_fprime(point, unwatched, 1e-7)

    least_squares(watched, start, jacobian, bounds, x_scale=x_scale)


def differences(batches, seed):
    """Each point that TRF tries is one batch with its five forward differences."""
    duration = log_normal(SIGMA, seed)
    return sum(max(duration(None) for _ in range(6)) for _ in range(batches))


def dfo_ls(watched, _, start, bounds, radius):
    import dfols

    dfols.solve(watched, start, bounds=bounds, rhobeg=radius)


def report(label, times):
    print(f"{label:32} {np.mean(times):5.1f} ± {np.std(times) / math.sqrt(len(times)):.1f}")


if __name__ == "__main__":
    for workers in (1, 4, 8, 32):
        report(f"remu-dist, {workers} workers", [ours(workers, seed) for seed in SEEDS])
    batches = min(points_to_target(trf, x_scale) for x_scale in (1.0, "jac"))
    report("differences + TRF, 8 workers", [differences(batches, seed) for seed in SEEDS])
    try:
        fewest = min(points_to_target(dfo_ls, radius) for radius in (0.1, 0.25, 0.5, 1.0))
        report("DFO-LS, 1 worker", [fewest])
    except ImportError:
        print("DFO-LS is not installed: pip install DFO-LS")
