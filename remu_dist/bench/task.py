"""What a solver is given in one run: a problem behind a pool of workers on a virtual clock."""

import heapq
import math
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from remu_dist.bench.problems.forms import STOCHASTIC, Form, Reading, read
from remu_dist.bench.problems.linear import BREACH, breach
from remu_dist.bench.problems.problem import is_constrained, is_feasible
from remu_dist.records import Array
from remu_dist.runtime.pools.virtual import log_normal


class _Triple(NamedTuple):
    ticket: int
    value: float
    residuals: Array | None


class Sample(_Triple):
    """The result of one evaluation of a `Task`. It unpacks as its first three attributes.

    Attributes
    ----------
    ticket : int
        As `Task.start` gave it.
    value : float
        The objective, with any noise.
    residuals : ndarray or None
        None if the problem has only a value.
    further : ndarray
        The outputs that the problem has limits on, if any.
    vector : ndarray or None
        What the problem's outer function made the value of, if it has one.

    Examples
    --------
    >>> from remu_dist.bench import Form, Problem, Task
    >>> problem = Problem("sphere", [3, 4], residuals=lambda x: x - 1)
    >>> task = Task(Form(problem), (2, 0.5), seed=0, limit=100, tolerance=1e-6)
    >>> ticket = task.start([1, 3])
    >>> task.wait()
    Sample(ticket=1, value=4.0, residuals=array([0., 2.]))
    """

    further: Array = np.empty(0)
    vector: Array | None = None


class Setting(NamedTuple):
    """The virtual pool: its size, and the σ of its log-normal durations, whose mean is 1."""

    workers: int
    spread: float


class RunIsOver(BaseException):
    """Ends the solver. Not an `Exception`, so that the solver's own handlers let it through."""


class Task:
    """What a campaign gives a solver: a problem behind a pool of workers on a virtual clock.

    Once the limit or the target is reached, evaluating ends the run by an exception that the solver
    must let through. Make one yourself only to try a solver out.

    Parameters
    ----------
    form : Form
        The problem.
    setting : (int, float)
        The size of the pool, and the σ of its log-normal durations, whose mean is 1.
    seed : int
        Of the durations, and for the solver's own generator.
    limit : float
        The time at which the run ends.
    tolerance : float or None
        τ: the run also ends when it has closed all but this share of the gap, or under
        constraints when it is this near the best value. With None, as under the whole bill, the
        solver is left to stop by itself.

    Attributes
    ----------
    x0 : ndarray
        The start.
    bounds : scipy.optimize.Bounds or None
        A point outside them earns nothing.
    constraints : scipy.optimize.LinearConstraint or None
        A point that breaks them is answered, but counted as a breach.
    limits : (ndarray, ndarray) or None
        The lowers and uppers of each sample's `further` outputs.
    outer : callable or None
        The cheap function that makes a sample's value of its `vector`.
    radius : float
        How widely to start.
    workers : int
        The size of the pool.
    noisy : bool
        Whether the same point may give different values.
    has_residuals : bool
        Whether samples have residuals, or only a value.
    max_evals : int
        More than the run can use, for solvers that need a limit.

    Examples
    --------
    >>> from remu_dist.bench import Form, Problem, Task
    >>> problem = Problem("sphere", [3, 4], residuals=lambda x: x - 1)
    >>> task = Task(Form(problem), (2, 0.5), seed=0, limit=100, tolerance=1e-6)
    >>> task.value(task.x0), [sample.value for sample in task.batch([[1, 1], [2, 1]])]
    (13.0, [0.0, 1.0])
    """

    def __init__(
        self,
        form: Form,
        setting: tuple[int, float],
        seed: int,
        limit: float,
        tolerance: float | None,
    ) -> None:
        problem, setting = form.problem, Setting(*setting)
        self.x0, self.bounds = problem.x0.copy(), problem.bounds
        self.constraints, self.limits = problem.constraints, problem.limits
        self.outer = problem.outer
        self.radius = max(1.0, float(np.abs(self.x0).max()))
        if self.bounds is not None:
            self.radius = min(self.radius, float((self.bounds.ub - self.bounds.lb).min()) / 4)
        self.workers, self.seed, self.noisy = setting.workers, seed, form.name in STOCHASTIC
        self.has_residuals = problem.residuals is not None
        self.max_evals = math.ceil(10 * limit * setting.workers) + 100

        self._form, self._limit = form, limit
        self._duration = log_normal(setting.spread, zlib.crc32(f"{seed} {problem.name}".encode()))
        self._clock, self._tickets, self._arrivals, self._over = 0.0, 0, 0, False
        self._running: list[tuple[float, Sample, float]] = []
        first = Form(problem, "nondiff" if form.name == "nondiff" else "smooth")(self.x0)
        if not math.isfinite(first):
            raise ValueError(f"the value of {problem.name} at x0 is {first}")
        if is_constrained(problem):  # the start may be infeasible, and so below the best value
            first = math.inf
        self._breaches: list[float] = []  # of each point, by how much
        self._target = -math.inf
        if form.best is not None and tolerance is not None:
            self._target = target(first, form.best, tolerance)
        self._records = [(0.0, 0, first)]

    def start(self, x: ArrayLike) -> int:
        """Give a point to a free worker.

        Parameters
        ----------
        x : array_like
            The point.

        Returns
        -------
        int
            The ticket that its sample will carry.

        Raises
        ------
        RuntimeError
            If every worker is busy.
        """
        if len(self._running) >= self.workers:
            raise RuntimeError(f"all {self.workers} workers are busy; call wait() first")
        if self._over:
            raise RunIsOver
        x = np.array(x, dtype=float)
        reading = read(self._form, x)
        if is_constrained(self._form.problem):
            self._breaches.append(breach(x, self.bounds, self.constraints))
        truth = reading.truth if self._earns(x, reading) else math.inf
        self._tickets += 1
        sample = Sample(self._tickets, reading.value, reading.residuals)
        sample.further, sample.vector = reading.further, reading.vector
        heapq.heappush(self._running, (self._clock + self._duration(), sample, truth))
        return sample.ticket

    def wait(self) -> Sample:
        """Move the clock on to the next evaluation that finishes.

        Returns
        -------
        Sample
            Its result.

        Raises
        ------
        RuntimeError
            If nothing is running.
        """
        if not self._running:
            raise RuntimeError("nothing is running; call start() first")
        finish, sample, truth = heapq.heappop(self._running)
        self._over |= finish > self._limit
        if not self._over:
            self._clock, self._arrivals = finish, self._arrivals + 1
            if truth < self._records[-1][2]:
                self._records.append((finish, self._arrivals, truth))
            self._over = truth <= self._target
        if self._over:
            raise RunIsOver
        return sample

    def batch(self, points: Iterable[ArrayLike]) -> list[Sample]:
        """Evaluate some points side by side, and wait for the slowest.

        Parameters
        ----------
        points : iterable of array_like
            There may be more of them than workers.

        Returns
        -------
        list of Sample
            In the same order.
        """
        samples = []
        for x in points:
            if len(self._running) == self.workers:
                samples.append(self.wait())
            self.start(x)
        while self._running:
            samples.append(self.wait())
        return sorted(samples, key=lambda sample: sample.ticket)

    def value(self, x: ArrayLike) -> float:
        """Evaluate one point, and wait for it.

        Parameters
        ----------
        x : array_like
            The point.

        Returns
        -------
        float
            Its value.
        """
        return self.batch([x])[0].value

    def residuals(self, x: ArrayLike) -> Array:
        """Evaluate one point, and wait for it.

        Parameters
        ----------
        x : array_like
            The point.

        Returns
        -------
        ndarray
            Its residuals.

        Raises
        ------
        TypeError
            If the problem has only a value.
        """
        return residuals_of(self.batch([x])[0])

    def _earns(self, x: Array, reading: Reading) -> bool:
        """Any point is answered, but only a feasible one can reach the target."""
        if is_constrained(self._form.problem):
            return is_feasible(self._form.problem, x, reading.further)
        return self.bounds is None or not np.min(self.bounds.residual(x)) < -1e-12 * self.radius

    def _trace(self) -> Array:
        """Rows of time, evaluations and noise-free value: the start, each record, and the end.

        The start has no time or evaluations. Under constraints its row holds the number of breaches
        and the worst of them instead.
        """
        trace = np.array([*self._records, (self._clock, self._arrivals, self._records[-1][2])])
        if is_constrained(self._form.problem):
            shares = np.array(self._breaches)
            trace[0, :2] = np.sum(shares > BREACH), shares.max(initial=0)
        return trace

    def _spent(self) -> tuple[float, int]:
        """The time and the evaluations, with those that the solver has not waited for."""
        return max([self._clock, *(finish for finish, *_ in self._running)]), self._tickets


def residuals_of(sample: Sample) -> Array:
    if sample.residuals is None:
        raise TypeError("this solver needs residuals, and the problem has only a value")
    return sample.residuals


def target(first: float, best: float, tolerance: float) -> float:
    """The value that closes all but `tolerance` of the gap.

    Under constraints there is no gap, and `first` is infinite. The best value's size stands in.
    """
    if first == math.inf:
        return best + tolerance * max(1, abs(best))
    return best + tolerance * (first - best)
