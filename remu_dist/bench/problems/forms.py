"""The ten forms of Moré and Wild: ways to make an objective from residuals F, most with noise."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from remu_dist import checks
from remu_dist.bench.problems.problem import Problem
from remu_dist.errors import mistake
from remu_dist.records import Array

DETERMINISTIC = ("smooth", "nondiff", "abswild", "relwild", "wild3")
STOCHASTIC = ("absnormal", "absuniform", "relnormal", "reluniform", "noisy3")
FORMS = DETERMINISTIC + STOCHASTIC
FIXED_SIGMA = {"smooth": 0.0, "nondiff": 0.0, "abswild": 1.0, "wild3": 1e-3, "noisy3": 1e-3}


class Form:
    """A problem in one form, with its own seeded stream of noise. Calling it gives the value.

    Parameters
    ----------
    problem : Problem
        It needs residuals for any form but the smooth one.
    name : str, optional
        One of `FORMS`.
    sigma : float, optional
        The noise level, for the forms that do not fix their own.
    seed : int, optional
        Of the noise.

    Examples
    --------
    >>> from remu_dist.bench import Form, Problem
    >>> problem = Problem("sphere", [3, 4], residuals=lambda x: x - 1)
    >>> Form(problem)([3, 4]), Form(problem, "nondiff")([3, 4])
    (13.0, 5.0)
    """

    def __init__(
        self, problem: Problem, name: str = "smooth", sigma: float = 0.01, seed: int = 0
    ) -> None:
        self.problem, self.name = problem, checks.one_of("form", name, FORMS)
        if problem.residuals is None and name != "smooth":
            raise mistake("form", name, f"'smooth', since {problem.name} has no residuals")
        self.sigma = FIXED_SIGMA.get(name, checks.amount("sigma", sigma))
        self._rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])

    @property
    def best(self) -> float | None:
        """The least noise-free value, where it is known."""
        unknown = self.name == "nondiff" and self.problem.best != 0
        return None if unknown else self.problem.best

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate it.

        Parameters
        ----------
        x : array_like
            The point.

        Returns
        -------
        float
            The value, with any noise.
        """
        return self.sample(x)[0]

    def sample(self, x: ArrayLike) -> tuple[float, Array | None, float]:
        """Evaluate it, and keep what lies behind the value.

        Parameters
        ----------
        x : array_like
            The point.

        Returns
        -------
        tuple
            The value; residuals for a least-squares solver, or None; and the value without noise.
        """
        x = np.array(x, dtype=float)
        if self.problem.residuals is None:
            assert self.problem.value is not None
            return (value := float(self.problem.value(x))), None, value
        clipped = self.name == "nondiff" and self.problem._nonnegative
        exact = np.ravel(self.problem.residuals(np.maximum(x, 0) if clipped else x.copy())) * 1.0
        with np.errstate(all="ignore"):
            if self.name == "nondiff":
                return (value := float(np.abs(exact).sum())), np.sqrt(np.abs(exact)), value
            truth = float(exact @ exact)
            if self.name == "abswild":  # their squares sum to the value plus 1, since φ ≥ −1
                ripple = _ripple(x)
                return truth + ripple, np.append(exact, np.sqrt(max(0, 1 + ripple))), truth
            residuals = self._perturbed(exact, x)
            return float(residuals @ residuals), residuals, truth

    def _perturbed(self, exact: Array, x: Array) -> Array:
        if self.name == "smooth":
            return exact
        if self.name in {"relwild", "wild3"}:
            return np.asarray(exact * np.sqrt(1 + self.sigma * _ripple(x)))
        if self.name.endswith("normal"):
            draws = self._rng.normal(size=len(exact))
        else:
            half_width = 1 if self.name == "noisy3" else np.sqrt(3)  # √3 gives unit variance
            draws = self._rng.uniform(-half_width, half_width, len(exact))
        return exact + self.sigma * draws * (1 if self.name.startswith("abs") else exact)


def _ripple(x: Array) -> float:
    """The deterministic noise φ."""
    sizes = np.abs(x)
    fast = np.sin(100 * sizes.sum()) * np.cos(100 * sizes.max())
    wave = 0.9 * fast + 0.1 * np.cos(np.linalg.norm(x))
    return float(wave * (4 * wave**2 - 3))
