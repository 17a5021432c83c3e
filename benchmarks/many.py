"""How own time and memory grow with the parameters, from the run to its report.

    python benchmarks/many.py [PILOT_POINTS ...]

With no sizes it begins with our own time in the two `pilots` campaigns, where there is no store.

Each aquifer has one observation for five pilot points, and its prior as further residuals. Each
stage has a process of its own, and its time is the processor's.
"""

import contextlib
import io
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.linalg import solve
from threadpoolctl import threadpool_limits

import remu_dist as remu
from remu_dist import bench
from remu_dist.bench.solvers import ours
from remu_dist.bench.solvers.marquardt import marquardt
from remu_dist.bench.task import RunIsOver, target
from remu_dist.cli.report import write_report
from remu_dist.cli.status import show_status
from remu_dist.runtime.journal import Journal
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.reader import read_store
from remu_dist.store.writer import open_writer

sys.path.insert(0, str(Path(__file__).parents[1] / "examples/campaigns"))
import groundwater

SIZES, WORKERS, SPREAD, TOLERANCE = (1024, 10_000), 512, 0.5, 1e-3
CAMPAIGNS = (20, 128), (40, 256)  # pilot points a side, and workers
PEER = {"step": 1e-3, "damping": 1e-2, "dampings": 3}


def in_a_campaign(side, workers):
    options = {"objective": "least_squares", "scale": "auto", "radius": "auto"}
    with threadpool_limits(1):
        times = [_own_time(groundwater.problem(side, seed), workers, options) for seed in range(3)]
    print(f"{side**2:,} parameters, {workers} workers: {1e3 * np.mean(times):.1f} ms of own time")


def _own_time(problem, workers, options):
    form = bench.Form(problem)
    task = bench.Task(form, (workers, SPREAD), 0, 100, TOLERANCE)
    form.sample, simulating = _timed(form.sample)
    before = time.process_time()
    with contextlib.suppress(RunIsOver):
        ours.remu(task, **options)
    return (time.process_time() - before - sum(simulating)) / len(simulating)


def _timed(simulate):
    times = []

    def timed(x):
        before = time.process_time()
        outputs = simulate(x)
        times.append(time.process_time() - before)
        return outputs

    return timed, times


def run(aquifer, folder):
    timed, simulating = _timed(aquifer.residuals)
    before, pool = time.process_time(), VirtualPool(timed, WORKERS, log_normal(SPREAD, 0))
    run_virtually(Problem.checked("least_squares", aquifer.start, {}), pool, folder)
    own = (time.process_time() - before - sum(simulating)) / len(simulating)
    stored = sum(each.stat().st_size for each in folder.iterdir() if each.is_file())
    return (
        f"{len(simulating):,} evaluations in {pool.now():.1f} mean durations, "
        f"{1e3 * own:.1f} ms of own time each, a store of {stored / 1e9:.2f} GB"
    )


def resuming(_, folder):
    with open_writer(folder, durable=False) as store:
        Journal(store, WORKERS)


def error_bars(_, folder):
    result = remu.load(folder)
    np.savez(folder.with_name("answer.npz"), x=result.x, stderr=result.stderr)
    return f"{result.message} {len(result.flags)} flags"


def history(_, folder):
    return f"{remu.load(folder).history.shape} cells"


def status(_, folder):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        show_status(folder)
    return f"{len(printed.getvalue().splitlines())} lines"


def report(_, folder):
    with contextlib.redirect_stdout(None):
        write_report(folder, page := folder.with_name("report.html"))
    return f"a page of {page.stat().st_size / 1e6:.1f} MB"


def against_the_adjoint(aquifer, folder):
    """The Gauss–Newton gap and the standard errors at our answer, from the exact Jacobian."""
    answer = np.load(folder.with_name("answer.npz"))
    x, jacobian, matrix = answer["x"], aquifer.sensitivities(answer["x"]), aquifer.precision()
    gradient = jacobian.T @ aquifer.misfits(x) + matrix @ x
    matrix += jacobian.T @ jacobian
    sampled = np.arange(0, len(x), len(x) // 200)
    sides = np.c_[gradient, np.arange(len(x))[:, None] == sampled]
    solved = solve(matrix.T, sides, assume_a="pos", overwrite_a=True)
    variance = np.sum(aquifer.residuals(x) ** 2) / len(jacobian)
    errors = answer["stderr"][sampled] / np.sqrt(variance * solved[sampled, 1:].diagonal()) - 1
    return (
        f"a gap of {gradient @ solved[:, 0] / variance:.2g} variances, "
        f"standard errors within {np.abs(errors).max():.1%}"
    )


def beside_the_peer(aquifer, folder):
    """The time to close all but TOLERANCE of the gap to our last value."""
    rows = [(e.outcome.finished, e.outcome.outputs @ e.outcome.outputs) for e in _rows(folder)]
    (finished, values), first = np.array(rows).T, np.sum(aquifer.residuals(aquifer.start) ** 2)
    own = finished[values <= target(first, values.min(), TOLERANCE)].min()
    problem = bench.Problem(
        "aquifer", aquifer.start, residuals=aquifer.residuals, best=values.min()
    )
    task = bench.Task(bench.Form(problem), (WORKERS, SPREAD), 0, 1000, TOLERANCE)
    with contextlib.suppress(RunIsOver):
        marquardt(task, **PEER)
    theirs = task._trace()[-1, 0]  # noqa: SLF001 (only a campaign reads it otherwise)
    return f"{own:.1f} mean durations against Marquardt's {theirs:.1f}"


def _rows(folder):
    return (each for each in read_store(folder).evaluations if each.ok)


def measured(stage, count, folder):
    aquifer = groundwater.Aquifer(round(count**0.5), seed=0, observations=count // 20 * 4)
    before = time.process_time()
    with threadpool_limits(1):
        remark = stage(aquifer, folder) or ""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    seconds, name = time.process_time() - before, stage.__name__.replace("_", " ")
    print(f"{count:,} parameters, {name}: {seconds:.1f} s, {peak:.2f} GB. {remark}", flush=True)


STAGES = run, resuming, error_bars, history, status, report, against_the_adjoint, beside_the_peer

if __name__ == "__main__":
    for setting in [] if sys.argv[1:] else CAMPAIGNS:
        with ProcessPoolExecutor(1) as process:
            process.submit(in_a_campaign, *setting).result()
    for count in map(int, sys.argv[1:] or SIZES):
        with tempfile.TemporaryDirectory() as folder:
            for stage in STAGES:
                with ProcessPoolExecutor(1) as process:
                    process.submit(measured, stage, count, Path(folder, "run")).result()
