"""SPOTPY's HYMOD, as a table of daily discharge in litres per second."""

from spotpy.examples.hymod_python.hymod import hymod
from spotpy.examples.spot_setup_hymod_python import spot_setup


def simulate(p):
    catchment = spot_setup()
    parameters = (p[name] for name in ("cmax", "bexp", "alpha", "Ks", "Kq"))
    millimetres = hymod(catchment.Precip, catchment.PET, *parameters)
    return {"Date": catchment.date, "discharge": [catchment.Factor * day for day in millimetres]}
