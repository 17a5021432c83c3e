"""What a long history costs: recording one more evaluation, and continuing the run."""

import tempfile
import time
from unittest.mock import patch

import numpy as np

import remu_dist as remu
from remu_dist.store.writer import Writer

EVALUATIONS, PARAMETERS = 10_000, 10
commits, record = [], Writer.record


def narrow_valley(x):
    """So narrow and bent that the run does not converge early."""
    return (x[0] - 1) ** 2 + 1e6 * np.sum((x[1:] - x[:-1] ** 3) ** 2)


def timed_record(self, evaluation):
    before = time.perf_counter()
    record(self, evaluation)
    commits.append(time.perf_counter() - before)


def run(folder, budget):
    return remu.minimize(narrow_valley, np.full(PARAMETERS, 0.5), max_evals=budget, store=folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, patch.object(Writer, "record", timed_record):
        turns = np.diff(run(folder, EVALUATIONS + 24).history.started)  # the longest replay
        for end in (1000, EVALUATIONS):
            commit, turn = (1e3 * np.median(times[end - 500 : end]) for times in (commits, turns))
            print(f"evaluation {end}: commit {commit:.2f} ms, whole turn of the loop {turn:.2f} ms")
        before = time.perf_counter()
        count = run(folder, EVALUATIONS + 25).nfev
        print(f"continuing for evaluation {count}: {time.perf_counter() - before:.2f} s")
