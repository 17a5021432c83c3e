"""Systems biology: a pathway whose product inhibits its first step, by libRoadRunner.

CVODE chooses its own steps and order, at the default relative tolerance of 1e-6.
"""

from functools import cache, partial

import numpy as np
import roadrunner

from .calibration import calibration, measured

PARAMETERS = ["supply", "inhibition", "vmax", "km", "conversion", "removal"]
REACTIONS = [
    ([], ["A"], "supply / (1 + (C / inhibition)^6)"),
    (["A"], ["B"], "vmax * A / (km + A)"),
    (["B"], ["C"], "conversion * B"),
    (["C"], [], "removal * C"),
]
TRUTH = np.array([2.4, 3.0, 3.5, 8.0, 0.25, 0.18])  # in µM and minutes


@cache
def pathway(accurately):
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    model = roadrunner.RoadRunner()
    model.addCompartment("cell", 1, False)
    for species in "ABC":
        model.addSpeciesConcentration(species, "cell", 0, False, False, "", False)
    for name in PARAMETERS:
        model.addParameter(name, 1, False)
    for number, reaction in enumerate(REACTIONS):
        model.addReaction(f"step{number}", *reaction, False)
    model.regenerateModel()
    if accurately:
        model.integrator.relative_tolerance = 1e-12
        model.integrator.absolute_tolerance = 1e-14
    return model


def concentrations(x, accurately=False):
    """Of the three species, every two minutes for an hour."""
    model = pathway(accurately)
    model.resetAll()
    for name, value in zip(PARAMETERS, x.tolist(), strict=True):
        model[name] = value
    return np.array(model.simulate(0, 60, 31, ["[A]", "[B]", "[C]"]))[1:].ravel()


problem = calibration(
    "roadrunner",
    concentrations,
    measured("roadrunner", concentrations(TRUTH, accurately=True), 0.08),
    x0=[1.5, 5, 2, 4, 0.5, 0.1],
    bounds=(0, np.inf),
    accurate=partial(concentrations, accurately=True),
    errors=RuntimeError,
)
