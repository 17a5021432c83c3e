"""Benchmark campaigns. docs/campaigns.md is the reference.

The names in `__all__` are public: what a user's own problems and solvers are written against.
`FORMS` is the names that a `Form` takes.
"""

from remu_dist.bench.problems.forms import FORMS, Form
from remu_dist.bench.problems.more_wild import more_wild
from remu_dist.bench.problems.problem import Problem
from remu_dist.bench.task import Sample, Task

__all__ = ["FORMS", "Form", "Problem", "Sample", "Task", "more_wild"]
