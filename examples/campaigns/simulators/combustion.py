"""Combustion: four rate constants of hydrogen's oxidation from ignition delays, by Cantera.

The delay is the time of the integrator's first step that is 400 K above the start, so it jumps
whenever the steps change.
"""

from functools import cache, partial

import cantera
import numpy as np

from .calibration import calibration, measured

# Kelvin, atmospheres and the equivalence ratio.
SHOCKS = [
    (950, 1, 1), (1000, 4, 1), (1050, 4, 2), (1050, 12, 1),
    (1150, 25, 1), (1200, 1, 2), (1300, 4, 0.3), (1500, 1, 1),
]  # fmt: skip
REACTIONS = [
    "H + O2 <=> O + OH",
    "H + O2 + AR <=> HO2 + AR",
    "H + H2O2 <=> H2 + HO2",
    "H2 + O <=> H + OH",
]
RISE, LONGEST = 400, 1.0  # K and s
TRUTH = np.array([1.25, 0.8, 1.7, 0.7])


@cache
def mixture():
    return cantera.Solution("h2o2.yaml", transport_model=None)


def delay(gas, kelvin, atmospheres, ratio, accurately):
    gas.set_equivalence_ratio(ratio, "H2", "O2:1, AR:3.76")
    gas.TP = kelvin, atmospheres * cantera.one_atm
    reactor = cantera.IdealGasReactor(gas, clone=False)
    network, steps = cantera.ReactorNet([reactor]), [(kelvin, 0.0)]
    if accurately:
        network.rtol, network.atol = 1e-12, 1e-20
    while steps[-1][0] < kelvin + RISE:
        if (time := network.step()) > LONGEST:
            return np.nan
        steps.append((reactor.T, time))
    if not accurately:
        return time
    return np.polynomial.Polynomial.fit(*np.transpose(steps[-4:]), deg=3)(kelvin + RISE)


def log_delays(x, accurately=False):
    """From the factor by which each reaction is faster than in the mechanism."""
    gas = mixture()
    for equation, factor in zip(REACTIONS, x, strict=True):
        gas.set_multiplier(factor, gas.reaction_equations().index(equation))
    return np.log([1e6 * delay(gas, *shock, accurately) for shock in SHOCKS])


problem = calibration(
    "cantera",
    log_delays,
    measured("cantera", log_delays(TRUTH, accurately=True), 0.03),
    x0=np.ones(4),
    bounds=(0.1, 10),
    accurate=partial(log_delays, accurately=True),
    errors=cantera.CanteraError,
)
