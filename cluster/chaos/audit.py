"""Holding a store against the log that the simulation kept itself."""

import json
from collections import defaultdict


def read_log(path):
    """Only whole lines: the simulation may be writing the last one."""
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def audit(result, earlier_histories, log, interrupted, workers):
    """The figures, and a count of each way in which the promise could be broken.

    `interrupted` is the most evaluations that the faults can have cut off.
    """
    history = result.history
    starts, ends = defaultdict(list), {}
    for entry in log:
        if entry["event"] == "start":
            starts[tuple(entry["x"])].append(entry["time"])
        else:
            ends[tuple(entry["x"])] = entry["residuals"]
    points = list(map(tuple, history.filter(like="param_").to_numpy()))
    stored = [None if each is None else each.tolist() for each in history.residuals]
    repeats = sum(len(times) - 1 for times in starts.values())
    unrecorded = len(starts.keys() - set(points))

    def rows(table):
        return set(table[["id", "status", "started", "finished"]].itertuples(index=False))

    figures = {
        "evaluations": result.nfev,
        "failed": int((history.status != "ok").sum()),
        "repeated": repeats,
        "hosts": len({entry["host"] for entry in log}),
        "sum of squares": result.fun,
    }
    breaches = {
        "not converged": int(not (result.success and abs(result.x - 1).max() < 1e-4)),
        "rows lost": sum(len(rows(earlier) - rows(history)) for earlier in earlier_histories),
        "rows that differ from the log": sum(
            ends.get(point, "never ended") != outputs
            for point, outputs in zip(points, stored, strict=True)
        ),
        "run again after being recorded": sum(
            start > finished
            for point, finished in zip(points, history.finished, strict=True)
            for start in starts[point]
        ),
        "repeats beyond those in flight": max(0, repeats - interrupted),
        # A search that converges drops the cut-off points that it no longer needs.
        "started and forgotten": max(0, unrecorded - workers),
    }
    return figures, breaches
