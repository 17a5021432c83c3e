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
    return Optimizer(task.x0, **defaults | given)


def remu(task: Task, **options: Any) -> None:
    optimizer, ids = optimizer_for(task, options), {}
    squares = options.get("objective") == "least_squares"
    while not optimizer.done:
        while proposal := optimizer.ask():
            ids[task.start(proposal.x)] = proposal.id
        sample = task.wait()
        optimizer.tell(ids.pop(sample.ticket), residuals_of(sample) if squares else sample.value)
