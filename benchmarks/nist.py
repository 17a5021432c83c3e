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
    gaps, probes = [], []
    for problem in problems:
        fit = remu.least_squares(
            problem.residuals, problem.x0, max_evals=100 * (len(problem.x0) + 1)
        )
        if np.allclose(fit.x, problem.solution, rtol=1e-4, atol=0):
            errors = np.inf if fit.stderr is None else fit.stderr
            gaps.append(np.abs(errors / problem.stderr - 1).max())
            probes.append(int((fit.history.kind == "probe").sum()))
        else:
            print(f"{problem.name}: {fit.fun / problem.best:.6g} times the least sum of squares")
    print(f"standard errors within {np.max(gaps):.3%}")
    print(f"{np.count_nonzero(probes)} runs needed probes, {max(probes)} at most")
    print(f"{len(gaps)} of {len(problems)}")
