"""The caller's part on Ray: start the driver, show its progress, forward a stop, restart it."""

import math
import time
from dataclasses import replace
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from remu_dist.errors import RemuError
from remu_dist.runtime.job import Job
from remu_dist.runtime.ray import capacity
from remu_dist.runtime.ray.driver import Driver, Report
from remu_dist.runtime.ray.payload import Payload, pack
from remu_dist.runtime.settings import MOST_WORKERS
from remu_dist.runtime.watcher import Watcher
from remu_dist.simulation.evaluate import Simulation
from remu_dist.solver.problem.limits import WORKERS_PER_PARAMETER
from remu_dist.solver.problem.problem import Problem

MOST_FRUITLESS_DRIVERS = 5  # in a row, that die without recording anything
IDLE_WARNING_SECONDS = 20.0


def run_on_ray(job: Job, simulation: Simulation, problem: Problem, watcher: Watcher) -> None:
    payload, settings = pack(simulation), job.settings
    outer = pack(problem.options.outer, "outer") if problem.options.outer else None
    if settings.workers:
        if advice := problem.advice_on(settings.workers):
            watcher.display.warn(advice)
        settings = replace(settings, workers=int(min(settings.workers, problem.useful_workers)))
    regions = problem.options.starts or 1
    worthwhile = min(WORKERS_PER_PARAMETER * (problem.space.dimension + 1) * regions, MOST_WORKERS)
    with capacity.sized(settings, worthwhile, watcher.display) as sized:
        room = capacity.room_for(sized.resources) if not settings.workers else math.inf
        if room < math.inf and (advice := problem.advice_on(int(room), in_use=sized.workers)):
            watcher.display.warn(advice)
        _Caller(replace(job, settings=sized), payload, outer, watcher).run()


class _Caller:
    def __init__(self, job: Job, payload: Payload, outer: Payload | None, watcher: Watcher) -> None:
        self._job, self._payload, self._outer, self._watcher = job, payload, outer, watcher
        self._evaluations = 0
        self._warn_at = time.time() + IDLE_WARNING_SECONDS

    def run(self) -> None:
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        driver_class: Any = ray.remote(Driver).options(
            num_cpus=0, max_concurrency=2, max_restarts=0, scheduling_strategy=here
        )
        fruitless = 0
        while True:
            before = self._evaluations
            driver = driver_class.remote(self._watcher.callback is not None)
            try:
                return self._follow(driver)
            except RayTaskError:
                raise  # a bug, which another driver would only repeat
            except RayError as death:
                if self._watcher.request:  # whatever stopped the job has stopped Ray too
                    raise KeyboardInterrupt from death
                fruitless = 0 if self._evaluations > before else fruitless + 1
                if fruitless == MOST_FRUITLESS_DRIVERS:
                    raise RemuError(f"the driver actor keeps dying: {death}") from death
                self._watcher.display.warn("The driver actor died. Restarting it from the store.")
            finally:
                ray.kill(driver)

    def _follow(self, driver: Any) -> None:
        watcher = self._watcher
        running = driver.run.remote(self._job, self._payload, self._outer)
        report, finished = Report(None, awaits_callback=False), False
        while not finished:
            finished = bool(ray.wait([running], timeout=0)[0])  # first, so the last report is final
            report = ray.get(driver.exchange.remote(watcher.request, report.awaits_callback))
            if report.progress is None:
                continue
            if report.awaits_callback:
                watcher.evaluated(report.progress)
            watcher.observe(report.progress)
            if report.progress.busy or report.progress.evaluations > self._evaluations:
                self._warn_at = time.time() + IDLE_WARNING_SECONDS
            elif time.time() > self._warn_at:
                self._warn_at = math.inf
                reason = capacity.shortage(self._job.settings.resources)
                watcher.display.warn(f"Waiting for a worker: {reason}.")
            self._evaluations = report.progress.evaluations
        if error := ray.get(running):
            raise error
