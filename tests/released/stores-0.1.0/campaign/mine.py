# The store holds a digest of this file: never edit it.
# ruff: noqa
# fmt: off
import json, os, pathlib, time
import numpy as np
from remu_dist.bench import Problem

problems = [Problem("bowl", [3, 4], residuals=lambda x: x - 1, best=0, bounds=(-5, 5))]

def compass(task, shrink, licensed=False):
    scratch = pathlib.Path(os.environ["RELEASED_SCRATCH"])
    problem = "bowl" if task.bounds else "rosenbrock-2"
    form = "relnormal" if task.noisy else "smooth"
    with open(scratch / "calls", "a") as calls:
        print(json.dumps(["Licensed" if licensed else "Compass", problem, form, task.workers]), file=calls)
    if (scratch / "outage").exists():
        if task.workers > 1 and problem == "bowl":
            time.sleep(600)
        if licensed and task.noisy:
            raise RuntimeError("no licence")
    x, value, step = task.x0, task.value(task.x0), task.radius
    while True:
        points = x + step * np.vstack([np.eye(len(x)), -np.eye(len(x))])
        values = [sample.value for sample in task.batch(points)]
        if min(values) < value:
            x, value = points[np.argmin(values)], min(values)
        else:
            step *= shrink
