"""Our optimizer, with any preset and option, keeping every virtual worker busy."""

from typing import Any

from remu_dist.bench.task import Sample, Task, residuals_of
from remu_dist.errors import mistake
from remu_dist.optimizer import Optimizer
from remu_dist.result.result import Result


def optimizer_for(task: Task, options: dict[str, Any], unaided: bool = False) -> Optimizer:
    """An `unaided` one is told nothing that a user would not know."""
    defaults: dict[str, Any] = {"bounds": task.bounds, "seed": task.seed, "workers": task.workers}
    if not unaided:
        defaults |= {
            "scale": 1,
            "radius": task.radius,
            "max_evals": task.max_evals,
            "noisy": task.noisy and options.get("preset", "default") == "default",
        }
    # TOML has no None, so "auto" asks for the optimizer's own default.
    given: dict[str, Any] = {
        key: None if value == "auto" else value for key, value in options.items()
    }
    given["objective"] = _objective(task, options)
    if given["objective"] == "outer":
        if task.outer is None:
            raise mistake("objective", "outer", "another, since a problem has no outer function")
        del given["objective"]
        given["outer"] = task.outer
    stated = {"constraints": task.constraints, "limits": task.limits}
    defaults |= {key: value for key, value in stated.items() if value is not None}
    return Optimizer(task.x0, **defaults | given)


def _objective(task: Task, options: dict[str, Any]) -> Any:
    if options.get("objective") == "auto":
        if task.outer is not None:
            return "outer"
        return "least_squares" if task.has_residuals else "scalar"
    return options.get("objective", "scalar")


def remu(task: Task, **options: Any) -> None:
    _drive(optimizer_for(task, options), task, options)


def remu_unaided(task: Task, **options: Any) -> Result:
    optimizer = optimizer_for(task, options, unaided=True)
    _drive(optimizer, task, options)
    return optimizer.result()


def _drive(optimizer: Optimizer, task: Task, options: dict[str, Any]) -> None:
    objective, ids = _objective(task, options), {}
    while not optimizer.done:
        while proposal := optimizer.ask():
            ids[task.start(proposal.x)] = proposal.id
        sample = task.wait()
        first = _modelled(sample, objective)
        optimizer.tell(ids.pop(sample.ticket), (first, sample.further) if task.limits else first)


def _modelled(sample: Sample, objective: str) -> Any:
    if objective == "least_squares":
        return residuals_of(sample)
    return sample.vector if objective == "outer" else sample.value
