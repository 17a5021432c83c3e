"""Osborne 2 with uniform noise and n + 3 points: Newton-step errors, and average progress."""

import argparse
from itertools import count
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from triples import TRIPLES

import remu_dist as remu
from remu_dist import analysis, bench

PRINTED = [0.6628, 0.9569, 0.4378, 0.4020, 0.6505, 0.4607, 0.4825]
PROBLEM = next(problem for problem in bench.more_wild() if problem.name == "osborne_2-11")
SMOOTH = bench.Form(PROBLEM)
POINTS, ITERATIONS = len(PROBLEM.x0) + 3, 100
OPTIONS = {"preset": "paper-simple", "points": POINTS, "max_evals": POINTS + ITERATIONS}


def noisy(seed):
    return bench.Form(PROBLEM, "absuniform", sigma=0.01, seed=seed)


def taylor_model(x, step=1e-4):
    """Of the noise-free objective, by central differences."""

    def slopes(function, at):
        moves = step * np.eye(len(at))
        return np.array([function(at + move) - function(at - move) for move in moves]) / (2 * step)

    return analysis.Quadratic(
        x, SMOOTH(x), slopes(SMOOTH, x), slopes(lambda y: slopes(SMOOTH, y), x)
    )


def newton_errors(radius):
    """Every triple is fitted to the points and radii of barycentric runs.

    Noise shrinks the radius to its tolerance long before 100 iterations, so it takes several runs.
    """
    errors, seeds = {label: [] for label in TRIPLES}, count()
    while wanted := ITERATIONS - len(errors["0, 0, 1"]):
        run = analysis.trace(noisy(next(seeds)), PROBLEM.x0, radius=radius, **OPTIONS)[:wanted]
        models = dict.fromkeys(TRIPLES, run[0].previous)
        for each in run:
            truth = taylor_model(each.centre)
            for label, weights in TRIPLES.items():
                old = models[label].about(each.centre)
                models[label] = analysis.update(old, each.points, each.values, weights, each.radius)
                errors[label].append(
                    analysis.truncated_newton_error(models[label], truth, each.radius)
                )
    return errors


def progress(weights, radius, seed):
    fit = remu.minimize(noisy(seed), PROBLEM.x0, weights=weights, scale=1, radius=radius, **OPTIONS)
    return fit.fun / fit.history.value[0]


def draw(errors, path):
    boxes = [
        dict(
            zip(
                ("whislo", "q1", "med", "q3", "whishi"),
                np.quantile(each, [0, 0.3, 0.5, 0.7, 1]),
                strict=True,
            ),
            label=label,
        )
        for label, each in errors.items()
    ]
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="weights", ylabel="truncated Newton step error", ylim=(0, 2.05)
    )
    axes.set_title("Osborne 2: the range, and the 30%, 50% and 70% quantiles")
    axes.bxp(boxes, showfliers=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    for suffix in (".png", ".pdf"):
        figure.savefig(path.with_suffix(suffix), dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="runs per average")
    parser.add_argument("--radius", type=float, default=7.0, help="the paper's rule gives 7")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "runs" / "osborne2.png")
    arguments = parser.parse_args()

    errors = newton_errors(arguments.radius)
    draw(errors, arguments.out)
    print(f"The box plot is {arguments.out}")
    print("weights   median error   f(best)/f(x0): paper, here")
    for (label, weights), printed in zip(TRIPLES.items(), PRINTED, strict=True):
        mean = np.mean(
            [progress(weights, arguments.radius, seed) for seed in range(arguments.seeds)]
        )
        print(f"{label}   {np.median(errors[label]):12.2f}   {printed:20.4f}  {mean:.4f}")
