"""NIST's certified regressions, with default options: python benchmarks/nist.py FOLDER

FOLDER holds the 27 .dat files of NIST's Statistical Reference Datasets for nonlinear regression.
A start counts if every parameter has four right digits after 100 (n + 1) evaluations.
"""

import re
import sys
from pathlib import Path

import numpy as np

import remu_dist as remu

HEADER_LINES = 60
NAMES = {name: getattr(np, name) for name in ("arctan", "cos", "exp", "pi", "sin")}
FORMULA = re.compile(rf"(?:{'|'.join(NAMES)}|[bx]\d*|[\d\s.+\-*/()])+")


def read(path):
    """The residual function, the two starts, and the certified parameters and their errors."""
    lines = path.read_text().splitlines()
    header = "\n".join(lines[:HEADER_LINES])
    left, right = re.search(r"^\s*(y|log\[y\])\s+=(.*?)\+\s+e\s*$", header, re.S | re.M).groups()
    formula = " ".join(right.replace("[", "(").replace("]", ")").split())
    if not FORMULA.fullmatch(formula):
        raise ValueError(f"{path}: the model is not plain arithmetic: {formula}")
    model = compile(formula, path.name, "eval")
    *starts, certified, errors = np.loadtxt(re.findall(r"^\s*b\d+\s*=(.*)", header, re.M)).T
    y, *predictors = np.loadtxt(lines[HEADER_LINES:]).T
    columns = {"x": predictors[0], "x1": predictors[0], "x2": predictors[-1]}

    def residuals(b):
        parameters = {f"b{number}": value for number, value in enumerate(b, 1)}
        with np.errstate(all="ignore"):
            return eval(model, NAMES | columns | parameters) - (y if left == "y" else np.log(y))

    return residuals, starts, certified, errors


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).glob("*.dat")) if len(sys.argv) == 2 else []
    if not paths:
        sys.exit(__doc__)
    gaps, probes = [], []
    for path in paths:
        residuals, starts, certified, errors = read(path)
        for number, x0 in enumerate(starts, 1):
            fit = remu.least_squares(residuals, x0, max_evals=100 * (len(x0) + 1))
            if np.allclose(fit.x, certified, rtol=1e-4, atol=0):
                gaps.append(np.inf if fit.stderr is None else np.abs(fit.stderr / errors - 1).max())
                probes.append(int((fit.history.kind == "probe").sum()))
            else:
                excess = fit.fun / np.sum(residuals(certified) ** 2)
                print(f"{path.stem}, start {number}: {excess:.6g} times the least sum of squares")
    print(f"standard errors within {np.max(gaps):.3%}")
    print(f"{np.count_nonzero(probes)} runs needed probes, {max(probes)} at most")
    print(f"{len(gaps)} of {2 * len(paths)}")
