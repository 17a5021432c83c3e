"""On real Ray with the store on: how busy the workers are, and how fast the driver can go."""

import tempfile
import time

import numpy as np

import remu_dist as remu

PARAMETERS, MEAN_SECONDS, SIGMA, ROUNDS = 10, 2.0, 0.5, 25


def simulate(x, mean_seconds):
    time.sleep(mean_seconds * np.random.default_rng().lognormal(-(SIGMA**2) / 2, SIGMA))
    return (x[0] - 1) ** 2 + 1e6 * np.sum((x[1:] - x[:-1] ** 3) ** 2)  # slow to converge


def steady_state(workers, mean_seconds, evaluations):
    """From when the last worker began until the last dispatch: the share busy, and the rate."""
    options = {"args": (mean_seconds,), "workers": workers, "max_evals": evaluations}
    with tempfile.TemporaryDirectory() as folder:
        history = remu.minimize(simulate, np.full(PARAMETERS, 0.5), store=folder, **options).history
    assert history.worker.nunique() == workers
    begin, end = history.groupby("worker").started.min().max(), history.started.max()
    busy = (history.finished.clip(begin, end) - history.started.clip(begin, end)).sum()
    return busy / (workers * (end - begin)), (history.started > begin).sum() / (end - begin)


if __name__ == "__main__":
    for workers in (16, 32):
        share, _ = steady_state(workers, MEAN_SECONDS, ROUNDS * workers)
        print(f"{workers} workers: busy {share:.1%} of the time")
    for workers in (4, 16):
        _, rate = steady_state(workers, 0.0, 3000)
        print(f"{workers} workers, instant simulations: {rate:.0f} evaluations a second")
