"""What other values of the tuned numbers would cost.

    python benchmarks/tuning.py CAMPAIGN.toml score_decay=0.5 "step_radii=(1, 4, 0.5)"

Each change to `remu_dist/solver/tuning.py` is tried alone, on the campaign's runs of our solver. It
prints the change in the mean cost with its standard error, and in the number solved.
"""

import sys
from ast import literal_eval
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from remu_dist.bench.load import load_campaign
from remu_dist.bench.measure import cost_table
from remu_dist.records import Outcome, Verdict
from remu_dist.solver.problem.objectives import kinds


def costs_with(campaign, **changes):
    cases = [case for case in campaign.cases if case.solver.name == "remu"]
    with ExitStack() as stack:
        for kind in kinds().values():
            stack.enter_context(patch.object(kind, "tuning", replace(kind.tuning, **changes)))
        outcomes = {case.key: Outcome(Verdict.OK, case.run(), None, 0, 0, "") for case in cases}
    table = cost_table(cases, outcomes, campaign.tolerances[-1:]).set_index(["solver", "workers"])
    solved = np.isfinite(table.cost)
    return table.assign(solved=solved, log=np.log(table.cost.where(solved, 2 * table.limit)))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    campaign = load_campaign(Path(sys.argv[1]), {})
    usual = costs_with(campaign)
    for change in sys.argv[2:]:
        name, _, value = change.partition("=")
        varied = costs_with(campaign, **{name: literal_eval(value)})
        gaps = varied.assign(log=varied.log - usual.log, solved=1 * varied.solved - usual.solved)
        for (solver, workers), own in gaps.groupby(level=[0, 1], sort=False):
            print(
                f"{change}: {solver}, {workers} workers: {np.expm1(own.log.mean()):+.1%} "
                f"± {own.log.sem():.1%}, {own.solved.sum():+d} solved"
            )
