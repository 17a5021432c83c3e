"""How long the probes are: clear of the noise, and otherwise short enough to be linear."""

import numpy as np

from remu_dist.records import Array, Kind
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.resolution import own_effects
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.methods.check import batch as batches
from remu_dist.solver.methods.check.batch import Batch, NoisePoints
from remu_dist.solver.methods.check.claim import Claim
from remu_dist.solver.methods.check.cornered_lines import lines_among
from remu_dist.solver.methods.check.judgement import MOST_ALLOWED, Judgement, allowed_blur
from remu_dist.solver.methods.check.lines import LONG_REACH, Aim, Plan, lines_for
from remu_dist.solver.problem.scaling import negligible_decrease

# In standard errors and in scales: most simulations are linear to a percent over that.
SHORT_DISTANCE, SHORT_REACH = 0.5, 0.01
MOST_CHANGE = 0.1  # of its size: a parameter may have fallen far below its scale
# In standard errors and in parameter sizes. An ODE solver's error is smooth over a shorter
# distance, and would pass for part of the slope.
WIDE_DISTANCE, WIDE_CHANGE = 1.5, 0.05
FURTHEST_REACH = 100.0  # scales: a line that stays straight may grow until its effect shows
# Times n and the noise's square: the slopes' errors then cost a tenth of a squared standard error.
STEP_SIGNAL = 5.0
BAR_SIGNAL = 800.0  # likewise, over the outputs' count: a standard error is then good to 2.5%
LEAST_SIGNAL = 20.0  # likewise: the slopes must stand clear
AMPLE_SIGNAL = 30.0  # times that, where it takes no long probe: others' errors rest on these
VALUE_SIGNAL = 30.0  # deviations of the value: a curvature is then good to a twentieth
# Times a negligible decrease, and as a share of the first values: far above floating point.
ABOVE_NEGLIGIBLE, LEAST_RISE = 1e6, 1e-12
WANTED_BIAS = 0.03  # of a slope: about what the noise leaves in it
LEAST_GROWTH, MOST_GROWTH = 0.2, 4.0  # of a line: its curvature says little of a wider range
# A new batch is worth its cost if some direction is this much longer in it, or shorter; or only
# a little shorter, if the lines were bent; or if one of its lines is this much fainter than any.
LONGER, SHORTER, A_LITTLE_SHORTER, FAINTER = 2.5, 30.0, 1.5, 5.0
MOST_PAIRS = 6  # on one line: each further pair would cut its noise by less than a twelfth
FEW_OUTPUTS = 4  # with fewer, one more point says little of the noise
PENALTY_RISE, PENALTY_LEVEL = 1e4, 10.0  # times the planned rise and the first values: absurd


def first_batch(claim: Claim, root: Array, noise: NoiseLevel, archive: Archive) -> Batch:
    """`root` is the models' curvature, as in `Plan`."""
    plan = Plan(root, claim.scale, claim.sizes, _aims(claim, noise, archive), claim.silent)
    is_unexplored = archive.evaluations[claim.centre].proposal.kind is Kind.START
    lines = _lines(plan, claim, archive, is_unexplored)
    return _batch(claim, lines, 0 * lines, noise, archive)


def next_batch(claim: Claim, last: Judgement) -> Batch:
    """By what the `last` stencil has shown, at its centre or after a step."""
    archive, findings, is_flat = last.archive, last.findings, last.stencil.is_flat
    alone = np.count_nonzero(last.stencil.directions, axis=1) == 1
    silent = last.stencil.directions[alone & is_flat].any(axis=0)
    reach = FURTHEST_REACH if findings.variance else LONG_REACH
    aims = _aims(claim, findings.noise, archive, reach)
    aims += [aims[0]._replace(reach=LONG_REACH)] * bool(is_flat[~alone].any())
    stencil = last.straightened.turned_at(archive.evaluations[claim.centre].proposal.x)
    plan = Plan(findings.root @ stencil.inverse.T, claim.scale, claim.sizes, aims, silent)
    lines = _lines(plan, claim, archive)
    lines /= np.abs(lines @ stencil.inverse / _growth(last)).max(axis=1).clip(min=1)[:, None]
    # Each bend goes to the new line that is most like its old one.
    shares = np.abs(lines @ stencil.inverse)
    bends = (shares**2 * (shares == shares.max(axis=0))) @ stencil.bends
    bends[np.count_nonzero(lines, axis=1) == 1] = 0
    bends[:, np.count_nonzero(lines, axis=0) == 1] = 0
    claim = claim._replace(is_smooth=claim.is_smooth and not findings.noise.spread)
    return _batch(claim, lines, bends, findings.noise, archive)


def _lines(plan: Plan, claim: Claim, archive: Archive, is_unexplored: bool = False) -> Array:
    origin, space = archive.points[claim.centre], archive.space
    if claim.limits is None:
        return lines_for(plan, origin, space, is_unexplored)
    return lines_among(plan, claim.limits, origin, space, is_unexplored)


def is_different(batch: Batch, last: Judgement) -> bool:
    """In its lengths, or because its lines part a faint effect from the strong ones."""
    findings, shares = last.findings, batch.lines @ last.stencil.inverse
    longest, *_, shortest = np.linalg.svd(shares, compute_uv=False).repeat(2)
    if longest > LONGER or shortest < 1 / (A_LITTLE_SHORTER if last.is_bent else SHORTER):
        return True
    slopes = findings.differences.slopes
    old, new = lengths_of(slopes).min(), lengths_of(shares @ slopes).min()
    return bool(findings.variance and old > max(FAINTER * new, SHORTER * findings.noise.spread))


@np.errstate(all="ignore")
def with_more_pairs(batch: Batch, last: Judgement) -> Batch:
    """Where a line can be no longer and is still too faint, its noise is averaged instead."""
    found, spread = last.findings.differences, last.findings.noise.spread
    signal = (own_effects(found.slopes) / (spread * found.gains)) ** 2 - 1
    wanted = max(LEAST_SIGNAL, BAR_SIGNAL / len(found.level))
    pairs = np.where(signal > 0, np.ceil(np.array(batch.pairs) * wanted / signal), MOST_PAIRS)
    pairs = np.where(last.stencil.is_flat, 1, pairs).clip(batch.pairs, MOST_PAIRS)
    return batch._replace(pairs=pairs.astype(int).tolist())


@np.errstate(divide="ignore")
def _growth(last: Judgement) -> Array:
    """The most by which each line may be stretched."""
    most = np.maximum(MOST_GROWTH, LONG_REACH / last.lengths)
    growth: Array = np.clip(np.sqrt(WANTED_BIAS / last.biases), LEAST_GROWTH, most)
    return growth


def _aims(
    claim: Claim, noise: NoiseLevel, archive: Archive, reach: float = LONG_REACH
) -> list[Aim]:
    least = ABOVE_NEGLIGIBLE * negligible_decrease(archive.first_value, claim.context.centre_value)
    least = max(least, LEAST_RISE * archive.level)
    if not archive.objective.likelihood:
        as_far_as_tol = Aim(np.inf if claim.tol else 0.0, LONG_REACH, claim.tol)
        return [Aim(least, SHORT_REACH), Aim(VALUE_SIGNAL * noise.deviation, reach), as_far_as_tol]
    variance, count = archive.variance_at(claim.centre) or 0.0, archive.modelled_count
    for_steps = STEP_SIGNAL * archive.space.dimension * noise.spread**2
    finer = for_steps * MOST_ALLOWED / allowed_blur(claim.centre, archive)
    for_errors = max(BAR_SIGNAL / count, LEAST_SIGNAL) * noise.spread**2
    rough = max(for_steps, for_errors, min(finer, WIDE_DISTANCE**2 * variance))
    return [
        Aim(SHORT_DISTANCE**2 * variance or least, SHORT_REACH, MOST_CHANGE),
        Aim(AMPLE_SIGNAL * rough, SHORT_REACH),
        Aim(WIDE_DISTANCE**2 * variance, LONG_REACH, WIDE_CHANGE),
        Aim(rough, reach),
    ]


def _batch(claim: Claim, lines: Array, bends: Array, noise: NoiseLevel, archive: Archive) -> Batch:
    value = claim.context.centre_value
    absurd = value + PENALTY_LEVEL * max(archive.height, abs(value))
    planned = max(aim.rise for aim in _aims(claim, noise, archive) if aim.rise < np.inf)
    ceiling = min(archive.ceiling, absurd + PENALTY_RISE * planned)
    context = claim.context._replace(noise=noise.deviation, ceiling=ceiling, model="")
    return Batch.of(claim.centre, lines, bends, _noise_points(claim, archive), context)


def _noise_points(claim: Claim, archive: Archive) -> NoisePoints:
    if (
        archive.objective.likelihood is None
        or archive.modelled_count < FEW_OUTPUTS
        or archive.merit
    ):
        if claim.context.noise and not claim.has_jitter:
            return batches.FOR_FEW_STAIRS
        if claim.is_smooth and archive.merit:  # a rounded output may sit exactly on its limit
            return batches.FOR_ANY_ROUGHNESS
        return batches.NO_NOISE_POINTS if claim.is_smooth else batches.FOR_FEW_OUTPUTS
    if claim.is_smooth:
        return batches.FOR_FAINT_NOISE
    return batches.FOR_JITTER if claim.has_jitter else batches.FOR_ANY_ROUGHNESS
