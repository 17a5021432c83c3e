"""One run under the whole bill: it goes on until the solver stops, and is then judged."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from remu_dist.bench.bill.answer import Answer
from remu_dist.bench.bill.judge import Bars, Finding, Judgement, judged
from remu_dist.bench.case import Case
from remu_dist.bench.problems.disguises import Disguise
from remu_dist.bench.task import Task
from remu_dist.config.imports import digest
from remu_dist.records import Array


class Bill(NamedTuple):
    time: float
    evaluations: int
    judgement: Judgement = Judgement()

    def as_stored(self) -> Array:
        return np.array([self.time, self.evaluations, *self.judgement], dtype=float)

    @classmethod
    def stored(cls, outputs: Array | None) -> Bill:
        """A run that crashed or timed out has left nothing."""
        if outputs is None:
            return cls(math.nan, 0)
        time, evaluations, finding, bars, success, *values = outputs.tolist()
        judgement = Judgement(Finding(int(finding)), Bars(int(bars)), bool(success), *values)
        return cls(time, int(evaluations), judgement)


class BilledCase(Case):
    """Its `tolerance` ends no run. It judges the answers to problems that have no variance."""

    def task(self) -> Task:
        return Task(self.objective(), self.setting, self.seed, self.limit, None)

    def _deciding(self) -> dict[str, Any]:
        # These may come from a data file, which the digest of the source does not cover.
        problem = self.problem
        known = problem.x0, problem.best, problem.observed, problem.solution, problem.stderr
        numbers = np.hstack([each for each in known if each is not None])
        return super()._deciding() | {"bill": digest(numbers.tobytes())}

    def _unfinished(self, task: Task) -> Array:
        return Bill(*task._spent()).as_stored()

    def _finished(self, task: Task, returned: object) -> Array:
        answer = Answer.of(returned, len(task.x0))
        disguise = Disguise.of(self.problem, self.form, self.seed)
        judgement = judged(answer, self.problem, disguise, self.tolerance)
        return Bill(*task._spent(), judgement).as_stored()
