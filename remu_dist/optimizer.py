"""The ask/tell optimizer, for programs that run the evaluations themselves."""

import logging
import math
import time
from typing import Any, Unpack

from numpy.typing import ArrayLike

from remu_dist.errors import mistake, refuse_unknown
from remu_dist.records import Evaluation, Objective, Proposal
from remu_dist.result.result import Result, build_result
from remu_dist.simulation.evaluate import told
from remu_dist.solver import checks
from remu_dist.solver.options import ProblemKeywords
from remu_dist.solver.problem import Problem
from remu_dist.solver.solver import Solver
from remu_dist.store.reader import UNDER_WAY
from remu_dist.warm_start import given_evaluations


class Optimizer:
    """Proposes points and takes their results in any order.

    `objective` is "scalar" or "least_squares". `workers` is how many evaluations run at once: with
    that many out, `ask` waits. Omitted, `ask` never waits and the solver adapts to how it is used.
    The other keywords are as in `minimize` and `least_squares`.
    """

    def __init__(
        self,
        x0: ArrayLike,
        objective: str = "scalar",
        *,
        workers: int | None = None,
        history: Any = None,
        **options: Unpack[ProblemKeywords],
    ) -> None:
        refuse_unknown(
            options, [*ProblemKeywords.__annotations__, "objective", "workers", "history"]
        )
        checks.one_of("objective", objective, (Objective.SCALAR, Objective.LEAST_SQUARES))
        problem = Problem.checked(Objective(objective), x0, options)
        self._limit = math.inf if workers is None else checks.whole_number("workers", workers, 1)
        if advice := problem.advice_on(int(workers or 1)):
            logging.getLogger(__name__).warning(advice)
        self._solver = Solver(problem, int(workers or 1))
        self._evaluations: list[Evaluation] = given_evaluations(history, problem)
        self._asked_at: dict[int, float] = {}
        self._solver.restore(self._evaluations, None, inherited=len(self._evaluations))

    @property
    def done(self) -> bool:
        """Whether the run is over and every proposal has been told."""
        return self._solver.done

    def ask(self) -> Proposal | None:
        """The next point. None means: tell a result first, or the run is `done`."""
        proposal = self._solver.ask() if len(self._solver.running) < self._limit else None
        if proposal is None:
            return None
        self._asked_at[proposal.id] = time.time()
        return Proposal(proposal.id, proposal.x.copy(), proposal.kind, proposal._basis)

    def tell(self, id: int, values: ArrayLike | None) -> None:
        """Give a proposal's value or residuals. None, NaN or infinity means that it failed."""
        running = self._solver.running
        if checks.whole_number("id", id, 0) not in running:
            raise mistake("id", id, f"that of a proposal not yet told, one of {list(running)}")
        evaluation = self._solver.checked(running[id], told(values, self._asked_at.pop(id)))
        self._evaluations.append(evaluation)
        self._solver.tell(evaluation)

    def result(self) -> Result:
        """The best so far. Its status is `RUNNING` until the run is `done`."""
        solver = self._solver
        stop = solver.stop if solver.done else None
        return build_result(solver.problem, self._evaluations, stop or UNDER_WAY, solver.news)
