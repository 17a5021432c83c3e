"""Table 1: sixteen evaluations of Rosenbrock's function from a tiny radius, by each triple."""

from triples import TRIPLES

import remu_dist as remu

PRINTED = [0.0147, 0.0193, 0.0078, 0.0031, 0.0203, 0.0169, 0.0242]


def rosenbrock(y):
    return (1 - y[0]) ** 2 + 100 * (y[1] - y[0] ** 2) ** 2


print("weights   paper   here     solution")
for (label, weights), printed in zip(TRIPLES.items(), PRINTED, strict=True):
    fit = remu.minimize(
        rosenbrock,
        [1.04, 1.1],
        preset="paper-simple",
        weights=weights,
        points=5,
        scale=1,
        radius=1e-4,
        max_evals=16,
    )
    print(f"{label}   {printed:.4f}  {fit.fun:.5f}  ({fit.x[0]:.4f}, {fit.x[1]:.4f})")
