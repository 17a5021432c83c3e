"""Thermal isomerization of α-pinene: `python simulate.py rates.in` writes concentrations.csv.

It stands in for any simulator, and knows nothing of the optimizer. It integrates the ODEs itself,
because importing SciPy would take ten times as long as the whole simulation.
"""

import csv
import sys
from pathlib import Path

SPECIES = ["alpha_pinene", "dipentene", "alloocimene", "pyronene", "dimer"]
STEP = 10  # minutes: it divides every sampling time, and is stable for rates up to 1e-2


def rates_of_change(percent, rates):
    pinene, _, alloocimene, _, dimer = percent
    k1, k2, k3, k4, k5 = rates
    return [
        -(k1 + k2) * pinene,
        k1 * pinene,
        k2 * pinene - (k3 + k4) * alloocimene + k5 * dimer,
        k3 * alloocimene,
        k4 * alloocimene - k5 * dimer,
    ]


def runge_kutta_step(percent, rates):
    """The classical fourth-order step, which for linear equations nests like this."""
    estimate = percent
    for divisor in (4, 3, 2, 1):
        slopes = rates_of_change(estimate, rates)
        estimate = [y + STEP / divisor * slope for y, slope in zip(percent, slopes, strict=True)]
    return estimate


def main(input_file):
    lines = (line.split("=") for line in Path(input_file).read_text().splitlines())
    settings = {name.strip(): text for name, text in lines}
    rates = [float(settings[f"k{number}"]) for number in range(1, 6)]
    rows, percent, now = [["minutes", *SPECIES]], [100.0, 0.0, 0.0, 0.0, 0.0], 0
    for minutes in map(int, settings["minutes"].split()):
        while now < minutes:
            percent, now = runge_kutta_step(percent, rates), now + STEP
        rows.append([minutes, *percent])
    with Path("concentrations.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


if __name__ == "__main__":
    main(sys.argv[1])
