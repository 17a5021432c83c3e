"""The aquifer on which many parameters are measured."""

from pathlib import Path

import numpy as np
import pytest
from fits import Right, assert_right
from problems import in_any_order
from scipy.optimize import approx_fprime, least_squares

CAMPAIGNS = Path(__file__).parents[2] / "examples/campaigns"


@pytest.fixture
def aquifer_of(monkeypatch):
    monkeypatch.syspath_prepend(CAMPAIGNS)
    return __import__("groundwater").Aquifer


def test_its_adjoint_sensitivities_agree_with_differences(aquifer_of):
    aquifer = aquifer_of(5, seed=0)
    differences = approx_fprime(aquifer.truth, aquifer.misfits, 1e-6)
    np.testing.assert_allclose(aquifer.sensitivities(aquifer.truth), differences, atol=1e-3)
    assert np.abs(differences).max() > 1


def test_its_solution_is_scipys(aquifer_of):
    aquifer = aquifer_of(4, seed=0)
    right = least_squares(aquifer.residuals, aquifer.start)
    np.testing.assert_allclose(aquifer.solution(), right.x, atol=1e-3)


def test_sweeps_find_that_solution_and_its_errors(aquifer_of):
    aquifer = aquifer_of(11, seed=0)
    jacobian = aquifer.sensitivities(x := aquifer.solution())
    shape = np.linalg.inv(jacobian.T @ jacobian + aquifer.precision()).diagonal()
    variance = np.sum(aquifer.residuals(x) ** 2) / len(jacobian)
    fit = in_any_order(aquifer.residuals, aquifer.start, "least_squares", 16)
    assert_right(fit, Right(x, np.sqrt(variance * shape)), rel=0.02)
