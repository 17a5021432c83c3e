"""NIST's certified nonlinear regressions, read from the user's copy of its .dat files."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from remu_dist.bench.problems.problem import Problem
from remu_dist.errors import InputError, mistake
from remu_dist.records import Array

PREFIX = "nist/"
HEADER_LINES = 60
NAMES = {name: getattr(np, name) for name in ("arctan", "cos", "exp", "pi", "sin")}
ARITHMETIC = re.compile(rf"(?:{'|'.join(NAMES)}|[bx\d\s.+\-*/()])+")


def nist_problems(key: str, folder: Path) -> list[Problem]:
    """One for each file and start, named like "nist/Misra1a-2"."""
    paths = sorted(folder.glob("*.dat"))
    if not paths:
        raise mistake(key, str(folder), "a folder with the .dat files of NIST's regressions")
    problems = []
    for path in paths:
        try:
            problems += _read(path)
        except (OSError, ValueError, SyntaxError, NameError, TypeError, IndexError) as error:
            raise InputError(f"{key}: {path} is not one of NIST's regressions: {error}") from None
    return problems


def _read(path: Path) -> list[Problem]:
    lines = path.read_text(encoding="utf-8").splitlines()
    header = "\n".join(lines[:HEADER_LINES])
    model = re.search(r"^\s*(y|log\[y\])\s+=(.*?)\+\s+e\s*$", header, re.S | re.M)
    best = re.search(r"^Residual Sum of Squares:(.*)", header, re.M)
    table = re.findall(r"^\s*b\d+\s*=(.*)", header, re.M)
    if not (model and best and table and any(map(str.strip, lines[HEADER_LINES:]))):
        raise ValueError("it lacks the model, the certified values or the data")
    *starts, solution, stderr = np.loadtxt(table, ndmin=2).T
    y, *predictors = np.loadtxt(lines[HEADER_LINES:], ndmin=2).T
    observed = y if model[1] == "y" else np.log(y)
    residuals = _residuals(model[2], predictors, observed)
    residuals(solution)  # a formula that cannot be evaluated fails here, and not in every run
    return [
        Problem(
            f"{PREFIX}{path.stem}-{number}",
            x0,
            residuals=residuals,
            best=float(best[1]),
            observed=observed,
            solution=solution,
            stderr=stderr,
        )
        for number, x0 in enumerate(starts, 1)
    ]


def _residuals(text: str, predictors: list[Array], observed: Array) -> Callable[[Array], Array]:
    formula = " ".join(text.replace("[", "(").replace("]", ")").split())
    if not ARITHMETIC.fullmatch(formula):
        raise ValueError(f"the model is not plain arithmetic: {formula}")
    code = compile(formula, "model", "eval")
    known = NAMES | {"x": predictors[0], "x1": predictors[0], "x2": predictors[-1]}

    def residuals(b: Array) -> Array:
        parameters = {f"b{number}": value for number, value in enumerate(np.asarray(b, float), 1)}
        with np.errstate(all="ignore"):  # solvers do wander to where these overflow
            return np.asarray(eval(code, known | parameters) - observed)

    return residuals
