"""The event loop on the virtual clock."""

import numpy as np
import pytest
from problems import START, pinene_residuals, rosenbrock_residuals

import remu_dist as remu
from remu_dist.runtime.pools.virtual import VirtualPool, log_normal
from remu_dist.runtime.virtual_run import run_virtually
from remu_dist.solver.problem.problem import Problem


@pytest.fixture
def run(tmp_path_factory):
    def run(workers, durations, fun=rosenbrock_residuals, x0=START, deadline=np.inf, **options):
        folder = tmp_path_factory.mktemp("run")
        problem = Problem.checked("least_squares", x0, options)
        run_virtually(problem, VirtualPool(fun, workers, durations), folder, deadline)
        return remu.load(folder)

    return run


def test_no_worker_ever_waits(run):
    history = run(8, log_normal(1.0, seed=0), max_evals=30).history
    assert history.worker.nunique() == 8
    for _, rows in history.groupby("worker"):
        assert list(rows.started) == [0, *rows.finished[:-1]]


def test_a_slow_start_does_not_delay_the_answer(run):
    fit = run(4, lambda proposal: 1000 if proposal.id == 0 else 1)
    assert fit.success
    assert fit.history.query("value < 1e-10").finished.min() < 30
    assert fit.history.id.iloc[-1] == 0  # paid for, so waited for and recorded


def test_nothing_is_started_that_the_deadline_would_cut_off(run):
    fit = run(2, lambda _: 10, deadline=35)
    assert (fit.status, fit.nfev, fit.history.finished.max()) == (remu.Status.MAX_TIME, 6, 30)


def test_more_workers_reach_the_pinene_optimum_sooner(run):
    def time_to_target(workers, seed):
        fit = run(
            workers,
            log_normal(0.5, seed),
            pinene_residuals,
            [1e-4] * 5,
            bounds=(1e-7, 1e-2),
            log=True,
        )
        return fit.history.query("value < 19.88").finished.min()

    one, four, eight = (np.mean([time_to_target(n, seed) for seed in range(4)]) for n in (1, 4, 8))
    assert eight < four < one / 2
    assert eight < 8
