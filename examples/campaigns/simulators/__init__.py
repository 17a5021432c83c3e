"""Calibrations of ten simulators that others wrote. They need `pip install ".[simulators]"`.

Tune a solver on `development` alone, so that `held_out` can show whether the gain is real.
"""

from . import (
    aquatic_chemistry,
    combustion,
    drainage,
    enzymes,
    orbits,
    rainfall,
    reflectometry,
    solar_module,
    transit,
    water_mains,
)

development = [
    rainfall.problem,
    solar_module.problem,
    water_mains.problem,
    enzymes.problem,
    transit.problem,
]
held_out = [
    drainage.problem,
    combustion.problem,
    orbits.problem,
    reflectometry.problem,
    aquatic_chemistry.problem,
]
problems = development + held_out
