"""The optimizer's own time per evaluation, and its memory. Each case has a process of its own."""

import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import remu_dist as remu
from remu_dist.bench import Form, Task, more_wild
from remu_dist.bench.solvers import ours, peers
from remu_dist.bench.task import RunIsOver, Setting

REPEATS = 3


def milliseconds_each(solve, problem):
    """Until the campaign's limit or its tightest target. The problem's own time is left out."""
    form, simulating = Form(problem), []
    sample = form.sample

    def timed(x):
        before = time.perf_counter()
        outputs = sample(x)
        simulating.append(time.perf_counter() - before)
        return outputs

    task = Task(form, Setting(1, 0), 0, 50 * (len(problem.x0) + 1), 1e-6)
    form.sample, before = timed, time.perf_counter()
    with suppress(RunIsOver), warnings.catch_warnings(action="ignore"):
        solve(task)
    return 1e3 * (time.perf_counter() - before - sum(simulating)) / len(simulating)


def on_more_wild():
    solvers = {
        "least squares": partial(ours.remu, objective="least_squares"),
        "DFO-LS": peers.dfo_ls,
        "scalar": ours.remu,
        "COBYQA": peers.cobyqa,
    }
    # The solvers take turns, so that the machine's moods fall on all alike.
    times = [
        [[milliseconds_each(solve, problem) for solve in solvers.values()] for _ in range(REPEATS)]
        for problem in more_wild()
    ]
    for name, mean in zip(solvers, gmean(np.min(times, axis=1)), strict=True):
        print(f"Moré–Wild, {name}: {mean:.2f} ms (geometric mean)")


def turns(function, x0, objective):
    """Milliseconds for each ask and its tell."""
    optimizer = remu.Optimizer(x0, objective, max_evals=10**6)
    while True:
        before = time.perf_counter()
        proposal = optimizer.ask()
        asking = time.perf_counter() - before
        outputs, before = function(proposal.x), time.perf_counter()
        optimizer.tell(proposal.id, outputs)
        yield 1e3 * (asking + time.perf_counter() - before)


def valley(x):
    """So narrow and bent that no run here converges early."""
    return np.append(x[0] - 1, 1e3 * (x[1:] - x[:-1] ** 3))


def of_size(parameters, residuals, evaluations):
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(residuals, parameters)) / np.sqrt(parameters)

    def function(x):
        mixed = mixing @ valley(x)
        return mixed + np.sin(mixed) / 2  # the sine keeps the vectors from lying in a small span

    run = turns(function, np.full(parameters, 0.5), "least_squares")
    times = np.fromiter(run, float, evaluations)
    fitting, late = times[parameters + 1 :].mean(), times[-len(times) // 5 :].mean()
    print(
        f"{parameters} parameters, {residuals:,} residuals, {len(times)} evaluations: "
        f"{fitting:.0f} ms after the first points, {late:.0f} ms in the last fifth, {peak()}"
    )


def long_history(*lengths, timed=300):
    """Two runs reach their lengths taking turns, so that the machine's moods fall on both alike."""
    runs = [turns(lambda x: np.sum(valley(x) ** 2), np.full(10, 0.5), "scalar") for _ in lengths]
    for run, length in zip(runs, lengths, strict=True):
        np.fromiter(run, float, length - timed)
        print(f"after {length - timed:,} evaluations: {peak()}")
    means = np.mean([[next(run) for run in runs] for _ in range(timed)], axis=0)
    for length, mean in zip(lengths, means, strict=True):
        print(f"evaluation {length:,}: {mean:.2f} ms")


def peak():
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def on_one_thread(case, *sizes):
    with threadpool_limits(1):
        case(*sizes)


CASES = [
    (on_more_wild,),
    (of_size, 100, 100, 800),
    (of_size, 30, 100_000, 500),
    (long_history, 1000, 10_000),
]

if __name__ == "__main__":
    for case in CASES:
        with ProcessPoolExecutor(1) as process:
            process.submit(on_one_thread, *case).result()
