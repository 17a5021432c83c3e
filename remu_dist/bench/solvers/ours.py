"""Our optimizer, with any preset and option, keeping every virtual worker busy."""

from typing import Any

from remu_dist.bench.task import Task, residuals_of
from remu_dist.optimizer import Optimizer


def optimizer_for(task: Task, options: dict[str, Any]) -> Optimizer:
    defaults: dict[str, Any] = {
        "bounds": task.bounds,
        "scale": 1,
        "radius": task.radius,
        "max_evals": task.max_evals,
        "seed": task.seed,
        "noisy": task.noisy and options.get("preset", "default") == "default",
        "workers": task.workers,
    }
    # TOML has no None, so "auto" asks for the optimizer's own default.
    given: dict[str, Any] = {
        key: None if value == "auto" else value for key, value in options.items()
    }
    return Optimizer(task.x0, **defaults | given | {"objective": _objective(task, options)})


def _objective(task: Task, options: dict[str, Any]) -> Any:
    if options.get("objective") == "auto":
        return "least_squares" if task.has_residuals else "scalar"
    return options.get("objective", "scalar")


def remu(task: Task, **options: Any) -> None:
    optimizer, ids = optimizer_for(task, options), {}
    squares = _objective(task, options) == "least_squares"
    while not optimizer.done:
        while proposal := optimizer.ask():
            ids[task.start(proposal.x)] = proposal.id
        sample = task.wait()
        optimizer.tell(ids.pop(sample.ticket), residuals_of(sample) if squares else sample.value)
