"""How often the KKT residual exceeds 1e-8, in 100 evaluations of each of the 530 problems."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from triples import TRIPLES

from remu_dist import analysis, bench

PRINTED = {"paper-simple": [12, 9, 4, 7, 9, 9, 6], "paper": [10, 7, 5, 4, 8, 4, 3]}


def residuals(preset, weights, form):
    x0 = form.problem.x0
    iterations = analysis.trace(
        form, x0, preset=preset, weights=weights, radius=max(1, np.abs(x0).max())
    )
    return [each.kkt_residual for each in iterations]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take only every so-manyth problem")
    forms = [bench.Form(problem, name) for problem in bench.more_wild() for name in bench.FORMS]
    forms = forms[:: parser.parse_args().every]
    print("preset         weights   paper  here")
    with ProcessPoolExecutor() as pool:
        for preset, rates in PRINTED.items():
            for (label, weights), printed in zip(TRIPLES.items(), rates, strict=True):
                found = np.concatenate(list(pool.map(partial(residuals, preset, weights), forms)))
                print(
                    f"{preset:14} {label}   {printed:4}%  {analysis.warning_rate(found):4.0%}",
                    flush=True,
                )
