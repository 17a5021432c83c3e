"""How long the probes are: clear of the noise, and otherwise short enough to be linear."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from remu_dist.records import Array, Context
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.check.findings import BEND_NOISE, Findings
from remu_dist.solver.evidence.check.stencil import Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.methods.check.batch import FOR_FAINT_NOISE, FOR_FEW_OUTPUTS, FOR_MANY_OUTPUTS, NO_NOISE_POINTS, Batch
from remu_dist.solver.methods.check.lines import LONG_REACH, Aim, Plan, lines_for
from remu_dist.solver.problem.scaling import negligible_decrease

from remu_dist.solver.tuning import K
PROBE_DISTANCE = K('PD', 0.5)  # standard errors: the error bars describe the model over about that range
# Times n and the noise's square: the slopes' errors then cost a tenth of a squared standard error.
STEP_SIGNAL = 5.0
BAR_SIGNAL = 800.0  # likewise, over the outputs' count: a standard error is then good to 2.5%
LEAST_SIGNAL = 20.0  # likewise: the slopes must stand clear
AMPLE_SIGNAL = 30.0  # times that, where it takes no long probe: others' errors rest on these
VALUE_SIGNAL = 30.0  # deviations of the value: a curvature is then good to a twentieth
# Times a negligible decrease, and as a share of the first values: far above floating point.
ABOVE_NEGLIGIBLE, LEAST_RISE = 1e6, 1e-12
STRAIGHT_BEND = 2.0  # second difference over slope: with less, a line may grow
FURTHEST_REACH = 4.0  # scales
SHORT_REACH = K('SR', 0.01)  # scales: most simulations are linear to a percent over that
# A new batch is worth its cost if some direction is this much longer in it, or shorter.
LONGER, SHORTER = 2.5, 30.0
TURNED = 5.0
FEW_OUTPUTS = 4  # with fewer, one more point says little of the noise
PENALTY_RISE, PENALTY_LEVEL = 1e4, 10.0  # times the planned rise and the first values: absurd


class Claim(NamedTuple):
    """What the search believes of the point that it offers as the answer."""

    centre: int  # its index in the archive
    context: Context
    scale: Array
    sizes: Array  # what "relative" means for each parameter
    silent: NDArray[np.bool_]  # the parameters that have shown no effect
    first_effects: Array  # of one unit of each parameter at the start
    is_smooth: bool  # the models have predicted well to the end
    is_final: bool  # the search has stopped by its own rules, and would refine it no further


MOST_ALLOWED = 0.25
from remu_dist.solver.tuning import K
def allowed_gap(centre: int, archive: Archive) -> float:
    progress = (archive.first_value - archive.values[centre]) / (archive.variance_at(centre) or 1e-300)
    return float(np.clip(K("PS", 5e-4) * progress, K("PL", 0.02), MOST_ALLOWED))


def first_batch(claim: Claim, root: Array, noise: NoiseLevel, archive: Archive) -> Batch:
    """`root` is the models' curvature, as in `Plan`."""
    aims = _aims(claim, noise, archive)
    plan = Plan(root, claim.scale, claim.sizes, aims, claim.silent)
    lines = lines_for(plan, archive.points[claim.centre], archive.space)
    return _batch(claim, lines, 0 * lines, noise, archive)


def next_batch(claim: Claim, stencil: Stencil, findings: Findings, archive: Archive) -> Batch:
    """By what a stencil has shown, at its centre or after a step. It must be `straightened`."""
    is_flat, noise = stencil.is_flat, findings.noise
    alone = np.count_nonzero(stencil.directions, axis=1) == 1
    silent = stencil.directions[alone & is_flat].any(axis=0)
    aims = _aims(claim, noise, archive, _reach_after(stencil, findings, claim.scale) if findings.variance else LONG_REACH)
    if is_bent(stencil, findings):
        del aims[1]
    aims += [Aim(np.inf, LONG_REACH)] * bool(is_flat[~alone].any())
    stencil = stencil.turned_at(archive.evaluations[claim.centre].proposal.x)
    plan = Plan(findings.root @ stencil.inverse.T, claim.scale, claim.sizes, aims, silent)
    lines = lines_for(plan, archive.points[claim.centre], archive.space)
    shares = lines @ stencil.inverse
    # Each bend goes to the new line that is most like its old one.
    bends = (shares**2 * (np.abs(shares) == np.abs(shares).max(axis=0))) @ stencil.bends
    bends[np.count_nonzero(lines, axis=1) == 1] = 0
    bends[:, np.count_nonzero(lines, axis=0) == 1] = 0
    claim = claim._replace(is_smooth=claim.is_smooth and not noise.spread)
    return _batch(claim, lines, bends, noise, archive)


def is_different(batch: Batch, stencil: Stencil, findings: Findings, is_bent) -> bool:
    """In its lengths, or because its lines part a faint effect from the strong ones."""
    shares, slopes = batch.lines @ stencil.inverse, findings.differences.slopes
    stretches = np.linalg.svd(shares, compute_uv=False)
    is_turned = bool(findings.variance) and TURNED * lengths_of(shares @ slopes).min() < lengths_of(slopes).min() > SHORTER * findings.noise.spread
    return bool(stretches[0] > LONGER or stretches[-1] < 1 / (LONGER if is_bent else SHORTER) or is_turned)


def is_bent(stencil: Stencil, findings: Findings) -> bool:
    found = findings.differences
    gross = np.abs(stencil.directions) @ lengths_of(stencil.inverse @ found.slopes)
    bends = (lengths_of(found.curvatures) - 3 * BEND_NOISE * findings.noise.spread).clip(min=0)
    return bool(findings.variance) and bool((bends**2 > K("BT", 0.3) * gross * lengths_of(found.slopes)).any())


def _reach_after(stencil: Stencil, findings: Findings, scale: Array) -> float:
    """Probes may go further than usual where the longest have proved straight."""
    lengths, found = lengths_of(stencil.directions / scale), findings.differences
    longest = int(lengths.argmax())
    slope, bend = lengths_of(np.array([found.slopes[longest], found.curvatures[longest]]))
    bend = np.sqrt(max(bend**2 - (BEND_NOISE * findings.noise.spread) ** 2, 0))
    growth = np.clip(STRAIGHT_BEND * max(slope, findings.noise.spread) / (bend or 1e-300), 1, 4)
    return float(np.clip(growth * lengths[longest], LONG_REACH, FURTHEST_REACH))


def _aims(claim: Claim, noise: NoiseLevel, archive: Archive, reach: float = LONG_REACH) -> list[Aim]:
    value = claim.context.centre_value
    least = ABOVE_NEGLIGIBLE * negligible_decrease(archive.first_value, value)
    smooth, rough = max(least, LEAST_RISE * archive.level), VALUE_SIGNAL * noise.deviation
    if archive.objective.likelihood:
        smooth = PROBE_DISTANCE**2 * (archive.variance_at(claim.centre) or 0.0) or smooth
        for_steps, for_errors = STEP_SIGNAL * archive.space.dimension * MOST_ALLOWED / allowed_gap(claim.centre, archive), BAR_SIGNAL / archive.modelled_count
        rough = max(for_steps, for_errors, LEAST_SIGNAL) * noise.spread**2
    smooth = max(smooth, AMPLE_SIGNAL * rough * bool(archive.objective.likelihood))
    wide = Aim(K("WD", 1.5)**2 * (archive.variance_at(claim.centre) or 0), LONG_REACH, K("WB", 0.05))
    return [Aim(smooth, SHORT_REACH), wide, Aim(rough, reach)][: 2 + bool(rough)]


def _batch(claim: Claim, lines: Array, bends: Array, noise: NoiseLevel, archive: Archive) -> Batch:
    has_many = archive.objective.likelihood is not None and archive.modelled_count >= FEW_OUTPUTS
    if has_many:
        noise_points = FOR_FAINT_NOISE if claim.is_smooth else FOR_MANY_OUTPUTS
    else:
        noise_points = NO_NOISE_POINTS if claim.is_smooth else FOR_FEW_OUTPUTS
    value = claim.context.centre_value
    absurd = value + PENALTY_LEVEL * max(archive.level, abs(value))
    ceiling = min(archive.ceiling, absurd + PENALTY_RISE * max(_aims(claim, noise, archive)).rise)
    context = claim.context._replace(noise=noise.deviation, ceiling=ceiling, model="")
    return Batch.of(claim.centre, lines, bends, noise_points, context)
