"""The covariance by the best Jacobian that the rows offer: the probes', or else the models'."""

from collections.abc import Sequence

import numpy as np

from remu_dist.models.polynomial import Polynomials
from remu_dist.models.regular import USUAL_ROUGHNESS, Nodes, RegularUpdate
from remu_dist.models.weights import FROBENIUS
from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.assessment import findings_at
from remu_dist.solver.evidence.check.constrained import LimitFindings
from remu_dist.solver.evidence.check.quality import biases_of
from remu_dist.solver.evidence.check.resolution import SlopeErrors
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.frame import FARTHEST, lengths_of
from remu_dist.solver.evidence.uncertainty.covariance import Covariance, Jacobian, covariance_of
from remu_dist.solver.evidence.uncertainty.estimate import Estimate

ACCURATE, ROUGH = 0.01, 0.3  # relative errors: too small to matter; too large to report
BIAS_SHARE = 0.2  # of a slope's: most of it lies along the other slopes, and does no harm
NEAREST = 1e-7  # of a parameter's size: nearer points show only rounding
MODEL_RESOLUTION = 1e-6  # of the largest slope: interpolation cannot measure a smaller one
ELIMINATED = 1e-7  # of what it was: what is left of a column that follows from others is rounding
MEASURED_AWAY, HELD = 0.01, 1e-4  # likewise for one that differences gave, and for a parameter
LEAST_SHARE = 1e-2  # of the strongest parameter's effect: a fainter one is not made to match it


@np.errstate(all="ignore")
def covariance_at(estimate: Estimate, evaluations: Sequence[Evaluation]) -> Covariance | None:
    """None if there are too few points."""
    if not estimate.inner.any():
        nothing = np.empty((0, len(estimate.residuals)))
        return covariance_of(estimate, _on_the_axes(nothing, np.empty(0)))
    if stencil := estimate.stencil:
        covariance = covariance_of(estimate, _from_probes(estimate, stencil))
        findings = findings_at(stencil.centre, stencil, estimate.problem.objective)
        bias = min(float(biases_of(stencil, findings).max()) * BIAS_SHARE, ROUGH)
        bias *= findings.is_clear  # a line with no effect has no slope to spoil
        return covariance._replace(error=max(covariance.error, bias))
    return _from_the_models(estimate, evaluations)


def _from_probes(estimate: Estimate, stencil: Stencil) -> Jacobian:
    further, directions = estimate.problem.further, stencil.directions
    found = stencil.differences(lambda row: further.before(outputs_of(row)))
    limited = LimitFindings.of(stencil.centre, stencil, further).slopes.T
    limited = limited[:, estimate.active.outputs[further.limited]]
    known = np.hstack([directions[:, ~estimate.inner], directions @ estimate.active.normals.T])
    jacobian = _holding(Jacobian(directions, found.slopes, SlopeErrors.of(found)), known, limited)
    return jacobian._replace(directions=jacobian.directions[:, estimate.inner])


def _holding(jacobian: Jacobian, known: Array, measured: Array) -> Jacobian:
    """Along the combinations of its directions that change no column of the two, after Gauss."""
    (directions, slopes, errors), held = jacobian, np.hstack([known, measured])
    extent = np.abs(directions).max(axis=0, initial=0)
    shares = np.repeat([ELIMINATED, MEASURED_AWAY], [known.shape[1], measured.shape[1]])
    for column, least in enumerate(shares * np.abs(held).max(axis=0, initial=0)):
        if not np.abs(held[:, column]).max(initial=0) > least:
            continue
        pivot = int(np.abs(held[:, column]).argmax())
        others = np.arange(len(directions)) != pivot
        shares = held[others, column] / held[pivot, column]
        tables = (a[others] - np.outer(shares, a[pivot]) for a in (directions, slopes, held))
        directions, slopes, held = tables
        errors = SlopeErrors(*(np.hypot(a[others], shares * a[pivot]) for a in errors))
    is_held = np.abs(directions).max(axis=0, initial=0) <= HELD * extent
    return Jacobian(directions * ~is_held, slopes, errors)


def _from_the_models(estimate: Estimate, evaluations: Sequence[Evaluation]) -> Covariance | None:
    """A ReMU fit to the nearest points. Fits to two halves of them show its accuracy."""
    space, rows = estimate.problem.space, [each for each in evaluations if each.ok]
    xs = np.array([each.proposal.x for each in rows])
    offsets = (space.to_point(xs) - estimate.point) / estimate.sizes
    distances, is_noisy = lengths_of(offsets), any(each.proposal.context.noise for each in rows)
    (apart,) = np.nonzero((distances > NEAREST) & (distances < FARTHEST))
    nearest = apart[distances[apart].argsort(kind="stable")]
    nearest = nearest[: estimate.problem.most_points(is_noisy)]
    if len(nearest) < space.dimension:
        return None

    def covariance_from(chosen: Sequence[int]) -> Covariance:
        radius = distances[chosen[min(2 * space.dimension, len(chosen)) - 1]]
        points = np.pad(offsets[chosen] / radius, ((1, 0), (0, 0))).clip(-FARTHEST, FARTHEST)
        update = RegularUpdate(Nodes(points, np.eye(space.dimension)), FROBENIUS, USUAL_ROUGHNESS)
        # The fit is linear in the data, so one small solve serves any number of residuals.
        blank = Polynomials.flat(np.zeros(len(points)), space.dimension)
        weights = update.apply(blank, np.eye(len(points))).gradient[1:, estimate.inner] / radius
        changes = np.array(
            [outputs_of(rows[at]) - outputs_of(estimate.evaluation) for at in chosen]
        )
        slopes = np.nan_to_num(weights.T @ changes, posinf=0, neginf=0)
        own, further = np.hsplit(slopes, [len(estimate.residuals)])
        jacobian, active = _on_the_axes(own, estimate.sizes[estimate.inner]), estimate.active
        held = jacobian.directions @ active.normals[:, estimate.inner].T
        return covariance_of(estimate, _holding(jacobian, held, further[:, active.outputs]))

    whole, halves = covariance_from(list(nearest)), (list(nearest[::2]), list(nearest[1::2]))
    if len(halves[1]) <= space.dimension:
        return whole._replace(error=np.inf)
    error = 2 * max(whole.differs_from(covariance_from(half)) for half in halves)
    # Points that lie in a plane would leave a parameter undetermined, whatever the data say.
    is_complete = not whole.undetermined.any() and not is_noisy
    return whole._replace(error=error if is_complete else max(error, ROUGH))


def _on_the_axes(slopes: Array, sizes: Array) -> Jacobian:
    effects = lengths_of(slopes)
    effects = effects.clip(min=max(LEAST_SHARE * effects.max(initial=0), 1e-140))
    errors = MODEL_RESOLUTION * effects
    return Jacobian(np.diag(sizes), slopes, SlopeErrors(0 * errors, 0 * errors, errors, errors))
