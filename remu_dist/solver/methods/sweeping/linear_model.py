"""The residuals' Jacobian between sweeps: its secant updates, its steps, and where to test it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, cholesky, solve_triangular
from scipy.optimize import nnls

from remu_dist.records import Array
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.sweep.normal_equations import NormalEquations, flops_to_factorize
from remu_dist.solver.problem.local.local_problem import BACKTRACKING, Step
from remu_dist.solver.problem.local.subproblem import minimize_in_ball

FLOPS_A_RESULT = 3e8  # some 8 ms: a factorization is kept until enough results have paid for it
EXPANSIONS = 4  # of the steps' subspace: with a fair factorization, each gains a digit or two
LEAST_DAMPING = 1e-10  # of the strongest effect's square: less leaves the factorization singular
INDEPENDENT = 1e-6  # of a direction's length: a smaller new part is only rounding
SECANT_RIDGE = 1e-3  # bounds may have made two secants all but parallel
MISSES_KEPT = 64  # they show which residuals are not linear, and in what patterns
BOUND_PASSES, MOST_CROSSING = 4, 300  # they cap a step's cost. The next step meets the rest


class Expansion(NamedTuple):
    """What is known exactly at a centre. Displacements from it are in scales."""

    residuals: Array
    scores: Array  # under the priors
    weights: Array  # their slopes
    scale: Array
    lower: Array
    upper: Array


class Secants(NamedTuple):
    """A row for each."""

    offsets: Array
    changes: Array  # of the residuals


class LinearModel:
    def __init__(self, dimension: int, outputs: int) -> None:
        self.slopes = np.zeros((dimension, outputs))
        self._misses = np.empty((0, outputs))
        self._equations: NormalEquations | None = None
        self._credit, self._damping = 0.0, 0.0

    def note_result(self) -> None:
        self._credit += FLOPS_A_RESULT

    def forget_factorization(self) -> None:
        self._equations = None

    def update(self, blocks: list[Secants], scale: Array) -> None:
        """The least change that fits each block in turn: Broyden's update.

        All go in together, since a pass over a large Jacobian costs more than its arithmetic.
        """
        offsets, changes = map(np.vstack, zip(*blocks, strict=True))
        lengths = lengths_of(offsets / scale)[:, None]
        offsets, changes = offsets / lengths, changes / lengths
        misses, duals = changes - offsets @ self.slopes, offsets / scale
        for start, end in pairwise(np.cumsum([0, *(len(each.offsets) for each in blocks)])):
            own = slice(start, end)
            misses[own] -= offsets[own] @ duals[:start].T @ misses[:start]
            gram = duals[own] @ duals[own].T + SECANT_RIDGE * np.eye(end - start)
            duals[own] = (1 + SECANT_RIDGE) * np.linalg.solve(gram, duals[own]) / scale
        blas.dgemm(1.0, misses.T, duals, 1.0, self.slopes.T, overwrite_c=True)
        self._misses = np.vstack([self._misses, misses])[-MISSES_KEPT:]

    def steps(self, at: Expansion, radii: Array, is_held: NDArray[np.bool_]) -> list[Step]:
        """Marquardt's steps, by Davidson's method: the factorization need only be roughly right."""
        gradient = at.scale * (self.slopes @ at.residuals) + at.weights * at.scores
        is_held = is_held | np.where(gradient > 0, at.lower >= 0, at.upper <= 0)
        gradient *= ~is_held
        self._refactorize(at, is_held)
        basis, images = np.empty((0, len(gradient))), np.empty((0, len(at.residuals)))
        lacks, steps, dampings = gradient[None], np.zeros((len(radii), len(gradient))), 0 * radii
        for _ in range(EXPANSIONS):
            new = orthonormal(np.vstack([self._solve(lacks, at), lacks[:1]]) * ~is_held, basis)
            if not len(new):
                break
            basis = np.vstack([basis, new])
            images = np.vstack([images, new * at.scale @ self.slopes])
            hessian = images @ images.T + (basis * at.weights**2) @ basis.T
            solved = [minimize_in_ball(basis @ gradient, hessian, radius) for radius in radii]
            shares, dampings = map(np.array, zip(*solved, strict=True))
            steps = shares @ basis * ~is_held
            lacks = gradient + at.scale * (shares @ images @ self.slopes.T)
            lacks = (lacks + (at.weights**2 + dampings[:, None]) * steps) * ~is_held
        self._damping = float(dampings[0])
        plain = map(Step, steps, self._decreases(steps, at).tolist())
        return [self._within_bounds(step, at, is_held) for step in plain]

    def informed(self, at: Expansion, count: int, rng: np.random.Generator) -> Array:
        """Directions that later steps will take.

        Half would undo misses like the model's latest. The rest are the softest, along which an
        error in the gradient costs most.
        """
        misses = self._misses if len(self._misses) else at.residuals[None]
        rows = misses[rng.integers(len(misses), size=(count + 1) // 2)]
        gradients = rng.normal(size=(count, len(at.scale)))
        gradients[::2] = at.scale * (rows * rng.choice([-1.0, 1.0], rows.shape) @ self.slopes.T)
        return self._solve(gradients, at)

    def _decreases(self, steps: Array, at: Expansion) -> Array:
        changes, moves = steps * at.scale @ self.slopes, steps * at.weights
        data = np.vecdot(changes, -2 * at.residuals - changes)
        return np.asarray(data + np.vecdot(moves, -2 * at.scores - moves))

    def _within_bounds(self, step: Step, at: Expansion, is_held: NDArray[np.bool_]) -> Step:
        """Clipping alone may spoil it, since a parameter's move is often another's undoing."""
        free = step.displacement
        if ((at.lower <= free) & (free <= at.upper)).all():
            return step
        trials = np.vstack([self._projected(free, at) * ~is_held, BACKTRACKING * free])
        trials = trials.clip(at.lower, at.upper)
        decreases = self._decreases(trials, at)
        return Step(trials[decreases.argmax()], float(decreases.max()))

    def _projected(self, free: Array, at: Expansion) -> Array:
        """The nearest point within the bounds, in the factorization's norm, by the dual problem."""
        step, sides = free, np.zeros(len(free))
        for _ in range(BOUND_PASSES):
            crossing = np.sign(step - step.clip(at.lower, at.upper)) * (sides == 0)
            if not crossing.any() or np.count_nonzero(sides := sides + crossing) > MOST_CROSSING:
                break
            (axes,) = sides.nonzero()
            normals, ends = (
                np.zeros((len(axes), len(free))),
                np.where(sides > 0, at.upper, at.lower),
            )
            normals[range(len(axes)), axes] = sides[axes]
            gram = (responses := self._solve(normals, at)) @ normals.T
            ridge = INDEPENDENT * gram.diagonal().max() or 1.0
            root = cholesky(gram + ridge * np.eye(len(axes)))
            excess = solve_triangular(root, (free - ends)[axes] * sides[axes], trans="T")
            multipliers = nnls(root, excess, maxiter=100 * len(axes))[0]
            step = free - multipliers @ responses
            step[axes] = np.where(multipliers > 0, ends[axes], step[axes])
        return step

    def _solve(self, rows: Array, at: Expansion) -> Array:
        assert self._equations is not None
        return self._equations.solve(rows / at.scale) / at.scale

    def _refactorize(self, at: Expansion, is_held: NDArray[np.bool_]) -> None:
        if self._equations is None or self._credit >= flops_to_factorize(self.slopes):
            least = LEAST_DAMPING * (lengths_of(self.slopes) * at.scale).max() ** 2 or 1.0
            diagonal = (at.weights**2 + max(self._damping, least)) / at.scale**2
            self._equations, self._credit = None, 0.0  # two at once may not fit in memory
            self._equations = NormalEquations(self.slopes, np.where(is_held, np.inf, diagonal))


@np.errstate(invalid="ignore")
def orthonormal(rows: Array, known: Array) -> Array:
    """Their new parts, in order and pointing the same way. The `known` rows are orthonormal."""
    rows = np.nan_to_num(rows / lengths_of(rows)[:, None])
    for _ in range(2):  # twice is enough, as Kahan and Parlett showed
        basis, triangle = np.linalg.qr((rows - rows @ known.T @ known).T)
        sizes = triangle.diagonal()
        rows = (basis * np.sign(sizes)).T[np.abs(sizes) > INDEPENDENT]
    return rows
