"""`suggest` and `ingest`: the standard's dictionaries, to and from proposals and outcomes."""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api.vocs import VOCS

from remu_dist import checks
from remu_dist.adapters.gest.endless import EndlessSolver
from remu_dist.adapters.gest.vocs import check_vocs, problem_of
from remu_dist.errors import mistake
from remu_dist.records import Array, Kind, Request
from remu_dist.result.result import Result, build_result
from remu_dist.simulation.evaluate import told
from remu_dist.store.reader import UNDER_WAY

Row = Mapping[str, Any]


class RemuGenerator(Generator):  # type: ignore[misc]
    """Minimizes or maximizes the one objective of `vocs`.

    x0: the start, as a list or by name. By default each variable's `default_value`, or its middle.
    residuals: observables whose sum of squares is the objective. Naming them saves evaluations.
    workers: how many evaluations run at once. By default, as many as are first asked for.

    The other keywords are those of `remu_dist.Optimizer`.
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        x0: Any = None,
        *,
        residuals: str | Sequence[str] | None = None,
        workers: int | None = None,
        **options: Any,
    ) -> None:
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
        """Exactly that many points. By default enough to fill the workers, and at least one."""
        if num_points is None:
            num_points = max((self._workers or 1) - len(self._endless.pending), 1)
        count = checks.whole_number("num_points", num_points, 0)
        if count and not self._suggested_at:
            self._workers = self._workers or count
            self._endless.expect(self._workers)
        return [self._row_of(self._endless.next_point()) for _ in range(count)]

    def ingest(self, results: Sequence[Row]) -> None:
        """In any order. None or NaN is a failure. If any row is refused, none is taken."""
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
        """The best so far. Its status is `RUNNING` until the search is over."""
        solver = self._endless.solver
        stop = solver.stop or UNDER_WAY
        return build_result(
            self._problem, self._endless.evaluations, stop, solver.method.region_log()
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
        values = _values(row, self._outputs)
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
