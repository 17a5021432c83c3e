"""`suggest` and `ingest`: the standard's dictionaries, to and from proposals and outcomes."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api.vocs import VOCS
from numpy.typing import ArrayLike

from remu_dist import checks
from remu_dist.adapters.gest.endless import EndlessSolver
from remu_dist.adapters.gest.vocs import check_vocs, problem_of
from remu_dist.errors import mistake, refusing_unknown_keywords
from remu_dist.records import Array, Kind, Request
from remu_dist.result.result import Result, build_result
from remu_dist.simulation.evaluate import told
from remu_dist.solver.evidence.output_count import reconciled
from remu_dist.solver.problem.options import LossName
from remu_dist.store.reader import UNDER_WAY

Row = Mapping[str, Any]


class RemuGenerator(Generator):  # type: ignore[misc]
    """Minimizes or maximizes the one objective of `vocs`, under libEnsemble or Xopt.

    None for any keyword means its default, and n counts the variables.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        Continuous variables, one objective, and any constants. Its constraints are limits on
        outputs: the answer keeps to them, but suggested points may break them.
    x0 : array_like or mapping, optional
        The start, as a list or by name. By default each variable's `default_value`, or its middle.
    residuals : str or sequence of str, optional
        Observables whose sum of squares is the objective. Naming them saves evaluations.
    workers : int, optional
        How many evaluations run at once. By default, as many as are first asked for.
    log : bool or sequence of bool, optional
        Search on a log scale: all parameters, or each that is marked. Off by default.
    scale : array_like, optional
        The typical size of each parameter; in natural logarithms on a log scale. By default, and
        wherever a list has None, it is learnt from what the parameter does to the outputs.
    radius : float, optional
        The first trust-region radius, in units of `scale`. By default 0.1, or 0.25 for least
        squares that is scaled by its bounds.
    tol : float, optional
        Search until no step of this size, relative to each parameter's, does better. In a flat
        valley the answer may be tens of times as far off. By default the run ends once probes
        confirm the answer, and at 1e-8 at the latest.
    max_evals : int, optional
        The budget of the search. By default there is none.
    seed : int, optional
        The seed of the solver's private generator. By default 0.
    noisy : bool, optional
        A hint that the same point may give different values. Noise is found without it, a few
        evaluations later. Off by default.
    weights : array_like, optional
        Candidate ReMU weight triples. One triple turns correction off. The default method has (0,
        0, 1).
    points : int, "2n+1" or "n+3", optional
        The most points that a model is fitted to: n + 1 or more. By default more than fix a
        quadratic.
    starts : int, optional
        How many trust regions search side by side, for several minima. More than one needs finite
        bounds, and runs until the budget is spent.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"}, optional
        For least squares: a robust loss, as in SciPy. By default linear.
    f_scale : float, optional
        For least squares: the residual at which a robust loss departs from the square. By default
        1.
    priors : mapping, optional
        For least squares: a Gaussian prior's (mean, standard deviation), by parameter name. The
        residuals must then be in units of their own standard deviation.
    absolute_sigma : bool, optional
        For least squares: the residuals are in units of their true standard deviation, so the error
        bars do not estimate it. By default true only with priors.
    uncertainty : bool, optional
        For least squares: spend evaluations on the error bars. If not, the answer is still checked,
        by points of the kind "improve". On by default.

    Examples
    --------
    >>> from gest_api.vocs import VOCS
    >>> from remu_dist.adapters.gest import RemuGenerator
    >>> vocs = VOCS(variables={"a": [-5, 5]}, objectives={"f": "MINIMIZE"})
    >>> generator = RemuGenerator(vocs, x0={"a": 3})
    >>> for _ in range(10):
    ...     generator.ingest([{**row, "f": (row["a"] - 1) ** 2} for row in generator.suggest(2)])
    >>> print(generator.result().x.round(3))
    [1.]
    """

    returns_id = True

    @refusing_unknown_keywords
    def __init__(
        self,
        vocs: VOCS,
        x0: Any = None,
        *,
        residuals: str | Sequence[str] | None = None,
        workers: int | None = None,
        log: bool | Sequence[bool] | None = None,
        scale: ArrayLike | Sequence[float | None] | None = None,
        radius: float | None = None,
        tol: float | None = None,
        max_evals: int | None = None,
        seed: int | None = None,
        noisy: bool | None = None,
        weights: ArrayLike | None = None,
        points: int | str | None = None,
        starts: int | None = None,
        loss: LossName | None = None,
        f_scale: float | None = None,
        priors: Mapping[str, tuple[float, float]] | None = None,
        absolute_sigma: bool | None = None,
        uncertainty: bool | None = None,
    ) -> None:
        options = dict(locals())
        super().__init__(vocs)
        self.vocs = vocs
        residuals = [residuals] if isinstance(residuals, str) else residuals
        self._problem = problem_of(vocs, x0, residuals, options)
        self._outputs = list(residuals or vocs.objective_names)
        self._workers = None if workers is None else checks.whole_number("workers", workers, 1)
        self._endless = EndlessSolver(self._problem)
        self._suggested_at: dict[int, float] = {}

    def _validate_vocs(self, vocs: VOCS) -> None:
        check_vocs(vocs)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Propose new points. Once the search is over, they are random samples of the box.

        Parameters
        ----------
        num_points : int, optional
            Exactly how many. By default enough to fill the workers, and at least one.

        Returns
        -------
        list of dict
            Each has the variables and the constants by name, and an ``_id``.
        """
        if num_points is None:
            num_points = max((self._workers or 1) - len(self._endless.pending), 1)
        count = checks.whole_number("num_points", num_points, 0)
        if count and not self._suggested_at:
            self._workers = self._workers or count
            self._endless.expect(self._workers)
        return [self._row_of(self._endless.next_point()) for _ in range(count)]

    def ingest(self, results: Sequence[Row]) -> None:
        """Take in results, in any order.

        Parameters
        ----------
        results : sequence of dict
            Each has the variables, the outputs, and its ``_id`` if it was suggested. An output of
            None or NaN is a failure.

        Raises
        ------
        InputError
            If any row is refused. None is then taken.
        """
        pending, arrivals = dict(self._endless.pending), []
        for row in results:
            x, outputs = self._point_in(row), self._outputs_in(row)
            if proposal := self._claimed(row.get("_id"), x, pending):
                arrivals.append((proposal, told(outputs, self._suggested_at[proposal.id])))
            elif self._problem.space.contains(x):
                arrivals.append((self._endless.unasked(x, Kind.GIVEN), told(outputs, math.nan)))
            else:
                logging.getLogger(__name__).warning("Skipped %s, which is outside the bounds.", x)
        self._endless.take(arrivals)

    def result(self) -> Result:
        """The best so far. Calling it changes nothing.

        Returns
        -------
        Result
            Its status is `Status.RUNNING` until the search is over.
        """
        solver = self._endless.solver
        stop = solver.stop or UNDER_WAY
        return build_result(
            self._problem, reconciled(self._endless.evaluations), stop, solver.method.region_log()
        )

    def _row_of(self, proposal: Request) -> dict[str, Any]:
        self._suggested_at[proposal.id] = time.time()
        variables = dict(zip(self.vocs.variable_names, proposal.x.tolist(), strict=True))
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        return {**variables, **constants, "_id": proposal.id}

    def _point_in(self, row: Row) -> Array:
        names = self.vocs.variable_names
        return checks.numbers("results", _values(row, names), "a number for each variable")

    def _outputs_in(self, row: Row) -> object:
        if row.get("xopt_error") is True:  # Xopt then leaves the outputs out
            return None
        limited = self._problem.further.names
        values = _values(row, [*self._outputs, *limited])
        for name in limited:
            if np.size(row[name]) != 1:
                raise mistake(f"results ({name})", row[name], "one number for each constraint")
        return None if any(each is None for each in values) else np.hstack([*map(np.ravel, values)])

    @staticmethod
    def _claimed(identifier: Any, x: Array, pending: dict[int, Request]) -> Request | None:
        """Take it out of `pending`. A row that has lost its id is known by its point."""
        if identifier is None or identifier != identifier:  # a DataFrame fills gaps with NaN
            identifier = next((key for key, each in pending.items() if (each.x == x).all()), None)
            return None if identifier is None else pending.pop(identifier)
        if identifier not in pending:
            raise mistake("_id", identifier, "that of a suggested point not yet ingested, or none")
        return pending.pop(identifier)


def _values(row: Row, names: Sequence[str]) -> list[Any]:
    if missing := [name for name in names if name not in row]:
        raise mistake("results", list(row), f"rows that have {missing[0]!r}")
    return [row[name] for name in names]
