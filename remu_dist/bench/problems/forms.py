"""Ways to make an objective from a problem. The ten of Moré and Wild are here, most with noise."""

import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from remu_dist import checks
from remu_dist.bench.problems.disguises import DISGUISES, Disguise
from remu_dist.bench.problems.problem import Problem, is_constrained, simulated
from remu_dist.bench.problems.roughness import ROUGH, check_roughness, roughened
from remu_dist.errors import mistake
from remu_dist.records import Array

DETERMINISTIC = ("smooth", "nondiff", "abswild", "relwild", "wild3")
STOCHASTIC = ("absnormal", "absuniform", "relnormal", "reluniform", "noisy3")
FORMS = DETERMINISTIC + STOCHASTIC
FIXED_SIGMA = {"smooth": 0.0, "nondiff": 0.0, "abswild": 1.0, "wild3": 1e-3, "noisy3": 1e-3}
FIXED_SIGMA |= dict.fromkeys(ROUGH + DISGUISES, 0.0)


class Reading(NamedTuple):
    """All that one evaluation gives."""

    value: float
    residuals: Array | None
    truth: float  # the value without noise
    further: Array
    vector: Array | None = None  # what an outer function made the value of


class Form:
    """A problem in one form, with its own seeded stream of noise. Calling it gives the value.

    Parameters
    ----------
    problem : Problem
        It needs residuals for any of `FORMS` but the smooth one.
    name : str, optional
        One of `FORMS`. Or a rough one: "six-digits", "single", "jitter-0.01", "jitter-0.1" or
        "relative-jitter". Or a disguise: "epoch", "signs" or "units". The attribute `problem` is
        then the disguised one, with its own start and bounds.
    sigma : float, optional
        The noise level, for the forms that do not fix their own.
    seed : int, optional
        Of the noise, or of the disguise.

    Examples
    --------
    >>> from remu_dist.bench import Form, Problem
    >>> problem = Problem("sphere", [3, 4], residuals=lambda x: x - 1)
    >>> Form(problem)([3, 4]), Form(problem, "nondiff")([3, 4])
    (13.0, 5.0)
    >>> Form(Problem("third", [1], value=lambda x: x[0] / 3), "six-digits")([1])
    0.333333
    """

    def __init__(
        self, problem: Problem, name: str = "smooth", sigma: float = 0.01, seed: int = 0
    ) -> None:
        self.problem, self.name = problem, checks.one_of("form", name, FORMS + ROUGH + DISGUISES)
        if problem.residuals is None and name in FORMS and name != "smooth":
            raise mistake("form", name, f"'smooth', since {problem.name} has no residuals")
        if problem.outer is not None and name != "smooth":
            raise mistake("form", name, f"'smooth', since {problem.name} has an outer function")
        if is_constrained(problem) and name in DISGUISES:
            raise mistake("form", name, f"no disguise, since {problem.name} has constraints")
        check_roughness(problem, name)
        if name in DISGUISES:
            self.problem = Disguise.of(problem, name, seed).put_on(problem)
        self._seed = seed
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
        return read(self, np.array(x, dtype=float))[:3]

    def _seen(self, first: Any, x: Array) -> tuple[float, Array | None, float]:
        """As `sample` gives it, from the problem's own residuals or value."""
        if self.problem.residuals is None:
            truth = float(first)
            return float(self._perturbed(np.array([truth]), x)[0]), None, truth
        exact = np.ravel(first) * 1.0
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
        if self.name == "smooth" or self.name in DISGUISES:
            return exact
        if self.name in ROUGH:
            return roughened(self.problem, self.name, self._seed, x, exact)
        if self.name in {"relwild", "wild3"}:
            return np.asarray(exact * np.sqrt(1 + self.sigma * _ripple(x)))
        if self.name.endswith("normal"):
            draws = self._rng.normal(size=len(exact))
        else:
            half_width = 1 if self.name == "noisy3" else np.sqrt(3)  # √3 gives unit variance
            draws = self._rng.uniform(-half_width, half_width, len(exact))
        return exact + self.sigma * draws * (1 if self.name.startswith("abs") else exact)


def read(form: Form, x: Array) -> Reading:
    """Noise and roughness fall on the objective alone."""
    problem = form.problem
    clipped = form.name == "nondiff" and problem._nonnegative
    first, further = simulated(problem, np.maximum(x, 0) if clipped else x)
    if problem.outer is None:
        return Reading(*form._seen(first, x), further)
    vector = np.array(first, dtype=float).ravel()
    return Reading(*form._seen(problem.outer(vector.copy()), x), further, vector)


def _ripple(x: Array) -> float:
    """The deterministic noise φ."""
    sizes = np.abs(x)
    fast = np.sin(100 * sizes.sum()) * np.cos(100 * sizes.max())
    wave = 0.9 * fast + 0.1 * np.cos(np.linalg.norm(x))
    return float(wave * (4 * wave**2 - 3))
