"""Four models that return a series, each with its observations and the bounds of its parameters.

The two rainfall-runoff models use the catchment that comes with SPOTPY (Houska et al. 2015). The
others are observed through their own output, with seeded noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from spotpy.examples.spot_setup_hymod_python import spot_setup

CATCHMENT = spot_setup()
WARM_UP = 366  # days
HOURS = np.arange(1.0, 121)


class Model(NamedTuple):
    simulate: Callable
    observed: np.ndarray
    lower: list
    upper: list


def hymod(x):
    """Discharge in l/s, from cmax (mm), bexp, alpha, Ks and Kq (per day)."""
    return np.array(CATCHMENT.simulation(x.tolist()))


def gr4j(x):
    """Discharge in l/s, from the soil's capacity, the exchange with groundwater, the routing
    store's capacity (all in mm) and the lag (days)."""
    soil_capacity, exchange, routing_capacity, lag = x.tolist()
    runoff = _gr4j_runoff(soil_capacity)
    ages = np.arange(math.ceil(2 * lag) + 1) / lag
    early, late = np.minimum(ages, 1) ** 2.5, np.clip(2 - ages, 0, 1) ** 2.5
    routed = 0.9 * np.convolve(runoff, np.diff(early))[: len(runoff)]
    direct = 0.1 * np.convolve(runoff, np.diff(early - late) / 2)[: len(runoff)]
    level, flows = routing_capacity / 2, []
    for slow, quick in zip(routed.tolist(), direct.tolist(), strict=True):
        gain = exchange * (level / routing_capacity) ** 3.5
        level = max(0, level + slow + gain)
        released = level * (1 - (1 + (level / routing_capacity) ** 4) ** -0.25)
        level -= released
        flows.append(released + max(0, quick + gain))
    return CATCHMENT.Factor * np.array(flows[WARM_UP:])


def _gr4j_runoff(capacity):
    """What leaves the soil each day, in mm."""
    full, runoff = 0.3, []
    for rain, demand in zip(CATCHMENT.Precip, CATCHMENT.PET, strict=True):
        share = math.tanh(abs(rain - demand) / capacity)
        if rain > demand:
            stored = (1 - full**2) * share / (1 + full * share)
            spilled = rain - demand - capacity * stored
        else:
            stored, spilled = -full * (2 - full) * share / (1 + (1 - full) * share), 0
        full += stored
        percolated = full * (1 - (1 + (4 / 9 * full) ** 4) ** -0.25)
        full -= percolated
        runoff.append(spilled + capacity * percolated)
    return runoff


def tracer(x):
    """Dye at a spring, by two flow paths: the mass, arrival (hours) and dispersion of each."""
    mass, arrival, dispersion = x.reshape(2, 3).T[:, :, None]
    age = HOURS / arrival
    pulse = np.exp(-((1 - age) ** 2) / (4 * dispersion * age))
    return (mass / arrival * pulse / np.sqrt(4 * np.pi * dispersion * age**3)).sum(axis=0)


def outbreak(x):
    """Daily cases in a town of 100,000, from the contact rate (per day), the share of it that is
    left after day 40, the days that a case is infectious, and the first cases."""
    contacts, left, infectious_days, infectious = x.tolist()
    susceptible, exposed, cases = 1e5, infectious, []
    for day in range(150):
        rate = contacts * (left if day > 40 else 1)
        infected = susceptible * -math.expm1(-rate * infectious / 1e5)
        cases.append(exposed / 4)
        susceptible -= infected
        exposed += infected - cases[-1]
        infectious += cases[-1] - infectious / infectious_days
    return np.array(cases)


def _measured(simulate, truth):
    exact = simulate(np.array(truth))
    return exact * np.random.default_rng(0).lognormal(0, 0.08, len(exact))


DISCHARGE = np.array(CATCHMENT.evaluation())
MODELS = {
    "hymod": Model(hymod, DISCHARGE, [1, 0.1, 0.1, 0.001, 0.1], [500, 2, 0.99, 0.1, 0.99]),
    "gr4j": Model(gr4j, DISCHARGE, [20, -5, 10, 0.6], [1200, 3, 300, 4]),
    "tracer": Model(
        tracer,
        _measured(tracer, [300, 18, 0.04, 550, 52, 0.07]),
        [50, 8, 0.01, 50, 35, 0.01],
        [1000, 30, 0.2, 1000, 90, 0.2],
    ),
    "outbreak": Model(
        outbreak, _measured(outbreak, [0.5, 0.35, 5, 12]), [0.2, 0.1, 2, 1], [0.8, 0.9, 10, 50]
    ),
}
