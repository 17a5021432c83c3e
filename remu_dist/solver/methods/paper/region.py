"""What the paper's algorithms share: a centre, a radius, exact interpolation and the ρ rule."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from remu_dist.models.quadratic import Quadratics
from remu_dist.models.update import MinimalUpdate, nugget_update
from remu_dist.models.weights import Weights
from remu_dist.records import Array, Context, Kind, Status, Stop
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import Frame
from remu_dist.solver.methods.method import Choice
from remu_dist.solver.problem.local.local_problem import LocalProblem, Step
from remu_dist.solver.problem.problem import Problem

T = TypeVar("T")
Steps = Generator[list[Choice], None, T]  # it is resumed when those points are in the archive

LARGEST_RADIUS = 1e10  # in first radii; the paper leaves it open
INDEPENDENCE = 1e-3  # radii by which a point must stand out of the others' span, as in POUNDerS
SMALL_OBJECTIVE = 1e-3  # the paper's problems all start above it
AT_FAILURES = Stop(Status.BLOCKED, "Blocked: the radius shrank because evaluations failed.")


class Update(NamedTuple):
    """One update, for whoever studies the method. Points and models are in `frame`."""

    frame: Frame
    radius: float
    weights: Weights
    indices: list[int]  # of the interpolation points, in the archive
    points: Array
    outputs: Array
    before: Quadratics
    after: Quadratics


class PaperRegion:
    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        centre: int,
        candidates: Sequence[Weights],
        weights_follow_radius: bool,
        observe: Callable[[Update], None] | None,
    ) -> None:
        self.space, self.archive, self._centre = problem.space, archive, centre
        self.scale, self._radius = problem.first_scale, problem.first_radius
        wanted = problem.options.points or 2 * self.space.dimension + 1
        self.most_points = min(wanted, self.space.quadratic_terms)
        widest = float((self.space.width / self.scale).max())
        self._largest_radius = min(LARGEST_RADIUS * self.radius, max(widest, self.radius))
        self._candidates, self._follow, self._observe = candidates, weights_follow_radius, observe
        # The successes in the order asked for, so that the order of arrival does not matter.
        self.history = dict.fromkeys(np.flatnonzero(~np.isnan(archive.values)).tolist())
        self._chosen = 0
        self._fits: list[Quadratics] = []
        self._fitted_in = self.frame
        self._last_failed = False

    @property
    def centre(self) -> int:
        return self._centre

    @property
    def radius(self) -> float:
        return self._radius

    @property
    def frame(self) -> Frame:
        return Frame.around(self.archive.points[self.centre], self.radius * self.scale, self.space)

    def local(self, indices: Sequence[int]) -> Array:
        return self.frame.local(self.archive.points[list(indices)])

    def grow(self) -> None:
        self._radius = min(2 * self._radius, self._largest_radius)

    def shrink(self) -> None:
        self._radius /= 2

    def accept(self, index: int) -> None:
        self._centre = index

    def evaluate(self, points: Sequence[Array], kind: Kind) -> Steps[list[int]]:
        """The archive's indices of those of the user's `points` that succeed."""
        context = Context(self.radius, model=str(self._candidates[self._chosen]))
        yield [Choice(x, kind, context) for x in points]
        found = [index for x in points if (index := self.archive.find(x)) is not None]
        good = [index for index in found if not math.isnan(self.archive.values[index])]
        self._last_failed = not good
        self.history.update(dict.fromkeys(good))
        return list(dict.fromkeys(good))

    def probe(self, displacements: Array, kind: Kind) -> Steps[list[int]]:
        points = [self.frame.to_user(displacement, self.space) for displacement in displacements]
        return (yield from self.evaluate(points, kind))

    def fit(self, indices: Sequence[int]) -> None:
        """Update the chosen model, at first the zero function, by each candidate's weights."""
        frame, points = self.frame, self.local(indices)
        outputs = np.array([self.archive.modelled(index) for index in indices])
        zero = Quadratics.flat(np.zeros(outputs.shape[1]), self.space.dimension)
        with np.errstate(all="ignore"):
            old = self._fitted_in.carry(self._fits[self._chosen], frame) if self._fits else zero
            self._fits = [
                _interpolating(old, points, outputs, self._scaled(weights), zero)
                for weights in self._candidates
            ]
        self._fitted_in = frame
        if self._observe:
            weights, new = self._candidates[self._chosen], self._fits[self._chosen]
            self._observe(
                Update(frame, self.radius, weights, list(indices), points, outputs, old, new)
            )

    def _scaled(self, weights: Weights) -> Weights:
        return weights.for_unit_ball(self.radius) if self._follow else weights

    def local_problem(self, candidate: int | None = None) -> LocalProblem:
        model = self._fits[self._chosen if candidate is None else candidate]
        lower, upper = map(self._fitted_in.local, self.space.box)
        return self.archive.objective.local_problem(model, lower, upper)

    def gradient_norm(self) -> float:
        """Of the model at the centre, in units of `scale`, less what pushes against a bound.

        The paper's tolerances on it are absolute, so an objective in tiny units is scaled up.
        """
        units = min(1.0, abs(self.archive.first_value) / SMALL_OBJECTIVE) or 1.0
        centre, (lower, upper) = self._fitted_in.centre, self.space.box
        slope, _ = self.local_problem().derivatives(np.zeros_like(centre))
        blocked = np.where(slope > 0, centre <= lower, centre >= upper)
        return (
            math.hypot(*np.where(blocked, 0, slope * self.scale / self._fitted_in.lengths)) / units
        )

    def try_step(self, step: Step) -> Steps[tuple[int | None, float]]:
        """Evaluate it, and choose the candidate whose ρ is nearest 1.

        Returns the new index and the trial model's ρ: None and −∞ for a failure.
        """
        found = yield from self.probe(step.displacement[None], Kind.STEP)
        if not found:
            return None, -math.inf
        actual = float(self.archive.values[self.centre]) - float(self.archive.values[found[0]])
        predictions = [
            self.local_problem(k).at(step.displacement).decrease for k in range(len(self._fits))
        ]
        misses = [abs(actual / each - 1) if each else math.inf for each in predictions]
        if min(misses) < misses[self._chosen]:
            self._chosen = misses.index(min(misses))
        return found[0], actual / step.decrease if step.decrease > 0 else -math.inf

    def missing_directions(self, indices: Sequence[int], reach: float) -> tuple[list[int], Array]:
        """Take, in order, the points within `reach` radii that add a direction. What is left?

        Returns those taken, and orthonormal rows for the directions that they do not cover.
        """
        local = self.local(indices)
        within = np.linalg.norm(local, axis=1) <= reach * (1 + 1e-9)
        taken, missing = [], np.eye(self.space.dimension)
        while len(missing):
            new = within & (np.linalg.norm(local @ missing.T, axis=1) >= INDEPENDENCE)
            if not new.any():
                break
            taken.append(indices[int(new.argmax())])
            rotation = np.linalg.qr((missing @ local[new.argmax()])[:, None], mode="complete")[0]
            missing = rotation[:, 1:].T @ missing
        return taken, missing

    def either_way(self, directions: Array) -> Array:
        """One radius along each direction, then against each, cut short by the bounds."""
        return np.clip(np.vstack([directions, -directions]), *map(self.frame.local, self.space.box))

    def improving_point(self, directions: Array) -> Array:
        """Of the ways that keep a fair part of their direction, the one lowest on the model."""
        ways, local_problem = self.either_way(directions), self.local_problem()
        kept = np.linalg.norm(ways @ directions.T, axis=1)
        return np.array(
            max(ways[kept >= kept.max() / 2], key=lambda way: local_problem.at(way).decrease)
        )

    def ended(self, why: str) -> Stop:
        return AT_FAILURES if self._last_failed else Stop(Status.CONVERGED, f"Converged: {why}.")


def _interpolating(
    old: Quadratics, points: Array, outputs: Array, weights: Weights, zero: Quadratics
) -> Quadratics:
    """Exact, unless the system is singular or the old model has overflowed."""
    for update, start in ((MinimalUpdate, old), (nugget_update, old), (nugget_update, zero)):
        try:
            model = update(points, weights).apply(start, outputs)
        except np.linalg.LinAlgError:
            continue
        if model.is_finite():
            return model
    return zero
