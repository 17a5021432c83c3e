"""The result of a run, built in one place from its evaluations and the reason it stopped."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from remu_dist import checks
from remu_dist.errors import mistake
from remu_dist.records import (
    Array,
    Evaluation,
    Kind,
    RegionRecord,
    RegionStatus,
    Status,
    Stop,
    outputs_of,
)
from remu_dist.result import wording
from remu_dist.result.derived import DerivedValue, derived_values
from remu_dist.result.error_bars import FIXED, ON_A_BOUND, ErrorBars
from remu_dist.result.history import history_of
from remu_dist.result.minima import Minimum, minima_of
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.findings import Findings
from remu_dist.solver.evidence.check.quality import best_round
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.incumbent import incumbent_for
from remu_dist.solver.evidence.sweep.findings import SweepFindings
from remu_dist.solver.evidence.sweep.sweep import has_left_sweeps, is_swept
from remu_dist.solver.evidence.uncertainty.estimate import Estimate
from remu_dist.solver.evidence.uncertainty.swept import Swept, swept_round
from remu_dist.solver.problem.limits import MOST_MODELLED
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.threads import OneThread
from remu_dist.store.reader import Contents

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a run has found. It prints as a summary.

    `minimize`, `least_squares`, `load` and `Optimizer.result` make one; you need not.

    Attributes
    ----------
    x : ndarray
        The best point, or the start until an evaluation has succeeded. Under noise it is the best
        by the models, and not by luck. With limits it is the best that meets them, or else the one
        that passes them least.
    fun : float
        Its value: for least squares the plain sum of squares, or the loss with any priors. Under
        noise, a scalar's is the models' estimate. NaN if nothing has succeeded.
    residuals : ndarray or None
        Its residuals, for least squares; or its vector, for an outer function.
    nfev : int
        The evaluations recorded, with the failures and without those from `history`.
    status : Status
        Why the run stopped.
    message : str
        The same in a sentence.
    minima : list of Minimum
        The distinct minima, best first. The first is the answer.

    Examples
    --------
    >>> import remu_dist as remu
    >>> fit = remu.least_squares(lambda x: x - [1, 2, 3], [0], names=["mean"])
    >>> print(fit.success, fit.x.round(3), fit.stderr.round(3), fit.flags)
    True [2.] [0.577] {}
    >>> print(fit.confidence_intervals(0.9).round(2))
    [[0.31 3.69]]
    """

    x: Array
    fun: float
    residuals: Array | None
    nfev: int
    status: Status
    message: str
    minima: list[Minimum]
    _problem: Problem
    _evaluations: Sequence[Evaluation]
    _best: Evaluation | None
    _is_feasible: Callable[[Evaluation], bool]

    def __repr__(self) -> str:
        return wording.as_text(self)

    @property
    def success(self) -> bool:
        """Whether the best point has converged. With several starts the status cannot say so."""
        is_complete = self.status is Status.MAX_EVALS and any(m.converged for m in self.minima[:1])
        return self.status is Status.CONVERGED or is_complete

    @property
    def parameters(self) -> dict[str, float]:
        """The best point, by parameter name. A study's derived parameters follow the others."""
        derived = derived_values(self._problem.options.derived, self.x, None)
        own = dict(zip(self._problem.space.names, self.x.tolist(), strict=True))
        return own | {name: each.value for name, each in derived.items()}

    @property
    def derived(self) -> pd.DataFrame:
        """A study's derived parameters by name: value, stderr, and a 95% lower and upper."""
        import pandas as pd  # a third of a second that workers and most commands need not spend

        columns = list(DerivedValue._fields)
        return pd.DataFrame(list(self._derived.values()), list(self._derived), columns, float)

    @property
    def _derived(self) -> dict[str, DerivedValue]:
        derived = self._problem.options.derived
        return derived_values(derived, self.x, self._error_bars) if derived else {}

    @property
    def outputs(self) -> dict[str, float]:
        """The further outputs at the best point, by name."""
        if self._best is None:
            return {}
        further = self._problem.further
        return dict(zip(further.names, further.of(outputs_of(self._best)).tolist(), strict=True))

    @property
    def violation(self) -> float:
        """The most by which an output passes a limit there. NaN if nothing has succeeded."""
        return (
            np.nan
            if self._best is None
            else self._problem.further.violation(outputs_of(self._best))
        )

    @property
    def active(self) -> list[str]:
        """The names of the constraints and limits that the best point is on, or past."""
        if self._best is None or not self._problem.is_constrained:
            return []
        with OneThread():
            return list(self._estimate.active.names)

    @property
    def gap(self) -> float | None:
        """How far `fun` may be from its best value nearby, by the probes. None without any."""
        return None if self._findings is None else self._findings.bound

    @property
    def distance(self) -> float | None:
        """How far `x` may be from the minimum, in standard errors. None if there are none."""
        return None if self._findings is None else self._findings.distance

    @property
    def noise(self) -> float | None:
        """The deviation that roughness causes in `fun`. 0 if none was found; None if unmeasured."""
        if self._findings is not None:
            return self._findings.noise.deviation
        levels = (each.proposal.context.noise for each in reversed(self._evaluations))
        return next(levels, None) or None

    @property
    def covariance(self) -> Array | None:
        """Of a least-squares fit's parameters, or None. It is NaN for those that have no error."""
        return None if self._error_bars is None else self._error_bars.covariance

    @property
    def stderr(self) -> Array | None:
        """The parameters' standard errors, or None. `flags` says why any is NaN."""
        return None if self._error_bars is None else self._error_bars.stderr

    @property
    def correlation(self) -> Array | None:
        """The parameters' correlation matrix, or None when `covariance` is."""
        return None if self._error_bars is None else self._error_bars.correlation

    def confidence_intervals(self, level: float = 0.95) -> Array | None:
        """Linearized confidence intervals, cut off at the bounds.

        Parameters
        ----------
        level : float, optional
            The probability that each covers its parameter.

        Returns
        -------
        ndarray or None
            A row of (lower, upper) for each parameter. None when `covariance` is.
        """
        if checks.positive_number("level", level) >= 1:
            raise mistake("level", level, "a number between 0 and 1, such as 0.95")
        return None if self._error_bars is None else self._error_bars.intervals(level)

    @property
    def flags(self) -> dict[str, str]:
        """By parameter: "fixed", "on a bound", "held by constraints", "not determined", "rough"."""
        space, bars = self._problem.space, self._error_bars
        at_a_bound = np.where((self.x == space.lower) | (self.x == space.upper), ON_A_BOUND, "")
        flags = bars.flags if bars else np.where(space.varies, at_a_bound, FIXED).tolist()
        return {name: flag for name, flag in zip(space.names, flags, strict=True) if flag}

    @cached_property
    def _error_bars(self) -> ErrorBars | None:
        if self._best is None or not self._is_feasible(self._best):
            return None
        with OneThread():
            if self._has_sweeps:
                return self._swept and ErrorBars.of_sweep(self._best, self._swept, self.success)
            return ErrorBars.of(self._estimate, self._evaluations, self.success)

    @cached_property
    def _estimate(self) -> Estimate:
        assert self._best is not None
        return Estimate(self._problem, self._best, self._stencil)

    @cached_property
    def _stencil(self) -> Stencil | None:
        if self._best is None or not self._problem.objective.is_known:
            return None
        space, objective = self._problem.space, self._problem.objective
        with OneThread():
            return best_round(self._best, space, objective, self._evaluations)

    @cached_property
    def _has_sweeps(self) -> bool:
        """With the last word. Models may have taken over, and their check has a stencil."""
        rows, is_large = self._evaluations, self._problem.space.dimension > MOST_MODELLED
        return is_large or (any(map(is_swept, rows)) and not has_left_sweeps(rows))

    @cached_property
    def _swept(self) -> Swept | None:
        if self._best is None:
            return None
        with OneThread():
            return swept_round(self._best, self._problem, self._evaluations, self.success)

    @cached_property
    def _findings(self) -> Findings | SweepFindings | None:
        if self._has_sweeps:
            return self._swept.findings if self._swept else None
        if self._best is None or self._stencil is None:
            return None
        with OneThread():
            return findings_at(self._best, self._stencil, self._problem.objective)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A DataFrame with one row per evaluation, in the order in which they were recorded.

        Its columns are ``id``, ``status``, ``kind``, ``value``, ``started``, ``finished``,
        ``worker``, ``error`` and ``param_<name>``; with several starts ``region``; with further
        outputs ``output_<name>``; with limits ``violation`` and ``feasible``; and for least squares
        or an outer function ``residuals``.
        """
        has_residuals = self.residuals is not None
        return history_of(self._problem, self._evaluations, has_residuals, self._is_feasible)


def evaluations_of(result: Result) -> Sequence[Evaluation]:
    return result._evaluations


def result_of(contents: Contents) -> Result:
    problem = contents.definition.problem
    return build_result(problem, contents.evaluations, contents.stop, contents.regions)


def build_result(
    problem: Problem,
    evaluations: Sequence[Evaluation],
    stop: Stop,
    region_log: Sequence[RegionRecord],
) -> Result:
    regions = list({record.region: record for record in region_log}.values())
    outdone = {
        each.region
        for each in regions
        if each.status in {RegionStatus.MERGED, RegionStatus.ABANDONED}
    }
    confirmed = _last_checked(evaluations) if stop.status is Status.CONVERGED else set()
    x, residuals, best = problem.space.start, None, incumbent_for(problem, outdone, confirmed)
    objective = problem.objective
    for evaluation in evaluations:
        # Bounds can be narrowed by force, which leaves old points outside them.
        if problem.space.contains(evaluation.proposal.x):
            best.add(evaluation, objective.value_of(evaluation))
    if best.evaluation is not None:
        x, outputs = best.evaluation.proposal.x, best.evaluation.outcome.outputs
        assert outputs is not None
        residuals = objective.given(outputs).residuals_in(outputs.copy())
    nfev = sum(each.costs_budget for each in evaluations)
    minima = minima_of(problem, evaluations, regions, best, stop.status is Status.CONVERGED)
    if regions and minima and stop.status is Status.MAX_EVALS:
        found = sum(minimum.converged for minimum in minima)
        verdict = "has converged" if minima[0].converged else "has not converged"
        told = f" Regions: {len(regions)}. Distinct minima: {found}. The best point {verdict}."
        stop = stop._replace(message=stop.message + told)
    if best.evaluation and not best.is_feasible(best.evaluation):
        stop = _without_a_feasible_point(stop)
        minima = [replace(minima[0], converged=False)]
    fun, rows = problem.objective.sign * best.value, tuple(evaluations)
    return Result(
        x.copy(),
        fun,
        residuals,
        nfev,
        *stop,
        minima,
        problem,
        rows,
        best.evaluation,
        best.is_feasible,
    )


def _last_checked(evaluations: Sequence[Evaluation]) -> set[int]:
    """The ids of the last probes' centre, and of the steps that refined it."""
    proposals = [each.proposal for each in evaluations]
    probes = [each for each in proposals if each.context.batch is not None]
    if not probes or (centre := probes[-1].context.centre_id) is None:
        return set()
    refining = (each for each in proposals if each.kind is Kind.REFINE)
    return {centre, *(each.id for each in refining if each.context.centre_id == centre)}


def _without_a_feasible_point(stop: Stop) -> Stop:
    if stop.status is Status.INFEASIBLE:
        return stop
    if stop.status is Status.CONVERGED:  # with no search, since every parameter is fixed
        return Stop(Status.INFEASIBLE, "Infeasible: the only point there is passes the limits.")
    return stop._replace(message=f"{stop.message} No point has met the limits.")
