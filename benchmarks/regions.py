"""The driver's time per evaluation with several starts, by the size of the pool.

It is the real loop, solver and store, on the virtual clock. Each pool turns over 12 times.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds
from threadpoolctl import threadpool_limits

from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.solver.problem.problem import Problem

POOLS = {32: 8, 128: 2, 512: 1}  # workers, and runs of that size in each pass
TURNS, PASSES = 12, 2


def ripples(x):
    return np.append(x - 1.3, 4 * np.sin(2 * (x - 1.3)))


def milliseconds_each(objective, workers, seed):
    options = {"bounds": Bounds(-5, 5), "starts": workers // 8, "seed": seed, "max_evals": 10**6}
    problem, calls = Problem.checked(objective, np.full(6, -3.0), options), []

    def simulation(x):
        calls.append(None)
        return ripples(x) if objective == "least_squares" else ripples(x) @ ripples(x)

    with tempfile.TemporaryDirectory() as folder:
        pool, before = VirtualPool(simulation, workers, log_normal(0.5, seed)), time.process_time()
        run_virtually(problem, pool, Path(folder), deadline=TURNS)
        return 1e3 * (time.process_time() - before) / len(calls)


if __name__ == "__main__":
    with threadpool_limits(1):
        milliseconds_each("scalar", 32, 0)  # imports
        for objective in ("least_squares", "scalar"):
            times = {workers: [] for workers in POOLS}
            for _ in range(PASSES):  # the pools take turns, so the machine's moods fall on all
                for workers, runs in POOLS.items():
                    times[workers] += [
                        milliseconds_each(objective, workers, s) for s in range(runs)
                    ]
            print(objective, *(f"{n} workers {np.mean(ms):.2f} ms;" for n, ms in times.items()))
