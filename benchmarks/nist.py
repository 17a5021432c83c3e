"""NIST's certified regressions, with default options: python benchmarks/nist.py FOLDER

FOLDER holds the 27 .dat files of NIST's Statistical Reference Datasets for nonlinear regression.
A start counts if every parameter has four right digits after 100 (n + 1) evaluations.
"""

import sys
from pathlib import Path

import numpy as np

import remu_dist as remu
from remu_dist.bench.problems.nist import nist_problems

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        problems = nist_problems("FOLDER", Path(sys.argv[1]))
    except remu.InputError as error:
        sys.exit(str(error))
    gaps, costs = [], []
    for problem in problems:
        fit = remu.least_squares(
            problem.residuals, problem.x0, max_evals=100 * (len(problem.x0) + 1)
        )
        if np.allclose(fit.x, problem.solution, rtol=1e-4, atol=0):
            errors = np.inf if fit.stderr is None else fit.stderr
            gaps.append(np.abs(errors / problem.stderr - 1).max())
            costs.append(fit.nfev)
        else:
            told = f"{fit.fun / problem.best:.6g} times the least sum of squares"
            print(f"{problem.name}: {told}, {fit.status}")
    print(f"standard errors within {np.max(gaps):.3%}")
    print(f"the median run is off by {np.median(gaps):.3%}, after {np.median(costs):g} evaluations")
    print(f"{len(gaps)} of {len(problems)}")
