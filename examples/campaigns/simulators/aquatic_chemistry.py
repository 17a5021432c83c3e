"""Geochemistry: what a water holds, from its titration with acid, by PHREEQC through phreeqpython.

PHREEQC iterates to its default tolerance of 1e-8.
"""

from functools import cache, partial

import numpy as np
from phreeqpython import PhreeqPython

from .calibration import calibration, measured

INPUT = """\
KNOBS
    -convergence_tolerance {tolerance}
SOLUTION 1
    units mmol/kgw
    pH {0}
    C(4) {1}
    P {2}
    B {3}
    Na 20
    Cl 10 charge
REACTION 1
    HCl 1
    0.009 moles in 36 steps
SELECTED_OUTPUT
    -reset false
    -pH true
END
"""
TRUTH = np.array([10.1, 2.6, 0.9, 1.4])


@cache
def phreeqc():
    return PhreeqPython(database="phreeqc.dat").ip


def titration(x, tolerance=1e-8):
    """The pH after each dose, from the first pH and the carbonate, phosphate and borate (mM)."""
    phreeqc().run_string(INPUT.format(*x.tolist(), tolerance=tolerance))
    return np.array([row[0] for row in phreeqc().get_selected_output_array()[1:]])


accurate_titration = partial(titration, tolerance=1e-12)
problem = calibration(
    "phreeqc",
    titration,
    measured("phreeqc", accurate_titration(TRUTH), 0.02),
    x0=[9.5, 4, 0.4, 0.7],
    bounds=([7, 0, 0, 0], [11, np.inf, np.inf, np.inf]),
    accurate=accurate_titration,
    errors=Exception,  # phreeqpython raises nothing narrower
)
