"""The worked example of a constrained design."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

SCRIPT = Path(__file__).parents[1] / "examples/mast/design.py"
mast = SimpleNamespace(**runpy.run_path(SCRIPT))


def test_an_even_mast_sways_and_rings_as_the_beam_formulas_say():
    mass, (sway, frequency) = mast.simulate(np.full(5, 0.4))
    rigidity, height = 210e9 * np.pi / 64 * (0.4**4 - 0.388**4), 30
    assert sway == pytest.approx((2500 / 3 + 700 * 0.4 * height / 8) * height**3 / rigidity)
    rayleigh = np.sqrt(3 * rigidity / height**3 / (150 + 33 / 140 * mass)) / (2 * np.pi)
    assert 0.98 * rayleigh < frequency < rayleigh


def test_the_design_is_that_of_slsqp(capsys):
    theirs = minimize(
        lambda x: mast.simulate(x)[0] / 1000,
        mast.START,
        method="SLSQP",
        jac="3-point",
        bounds=mast.BOUNDS,
        constraints=[
            mast.FLANGES,
            NonlinearConstraint(lambda x: mast.simulate(x)[1], *mast.LIMITS, jac="3-point"),
        ],
        options={"ftol": 1e-12},
    )
    ours = runpy.run_path(SCRIPT, run_name="__main__")["result"]
    assert theirs.success
    assert ours.success
    assert ours.fun == pytest.approx(1000 * theirs.fun, rel=1e-5)
    assert ours.x == pytest.approx(theirs.x, abs=1e-3)
    assert ours.violation < 1e-5
    assert ours.nfev < 120
    assert "sway 0.400 m" in capsys.readouterr().out
