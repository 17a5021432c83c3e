"""The findings at a point, whatever constrains it and whatever kind its objective is."""

import math

import numpy as np

from remu_dist.records import Array, Evaluation, outputs_of
from remu_dist.solver.evidence.check.constrained import (
    LimitFindings,
    Solution,
    parabolas,
    polytope_at,
    solution,
)
from remu_dist.solver.evidence.check.findings import (
    STEP_REACH,
    Findings,
    differences_of,
    from_values,
    pooled_noise,
    within_bounds,
)
from remu_dist.solver.evidence.check.stencil import BEND_NOISE, COVERED, Stencil
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.noise import NoiseLevel
from remu_dist.solver.problem.local.constrained import ConstrainedProblem
from remu_dist.solver.problem.local.local_problem import QuadraticProblem, Subproblem
from remu_dist.solver.problem.local.sqp import Limits
from remu_dist.solver.problem.objective import Objective


@np.errstate(all="ignore")
def findings_at(point: Evaluation, stencil: Stencil, objective: Objective) -> Findings:
    """For the stencil's centre, or a `point` that it covers."""
    objective = objective.given(point.outcome.outputs)
    if not (objective.likelihood or objective.output_count == 1):
        return _from_a_vector(point, stencil, objective)
    findings = within_bounds(point, stencil, objective.without_limits)
    if stencil.space.polytope.is_a_box and not objective.further.limited.any():
        return findings
    limits, polytope = (
        LimitFindings.of(point, stencil, objective.further),
        polytope_at(point, stencil),
    )

    def solved(findings: Findings, reach: float) -> Solution:
        boxed = QuadraticProblem(*findings.derivatives)
        return solution(lambda each: ConstrainedProblem(boxed, polytope, each), limits, reach)

    if not objective.likelihood and objective.further.limited.any():
        findings = _by_the_lagrangian(
            findings, solved(findings, COVERED).limits, point, stencil, objective
        )
    findings = _with_solution(findings, solved(findings, STEP_REACH), objective)
    if findings.is_at_its_reach:
        return findings._replace(beyond=solved(findings, STEP_REACH**2).gap - findings.gap)
    return findings


def _by_the_lagrangian(
    plain: Findings, found: LimitFindings, point: Evaluation, stencil: Stencil, objective: Objective
) -> Findings:
    """Only its curvature and its noise say how well a scalar's minimum is placed."""
    further, value_of, multipliers = (
        objective.further,
        objective.without_limits.value_of,
        found.multipliers,
    )
    anchor = further.limited_in(outputs_of(stencil.centre))

    def lagrangian(row: Evaluation) -> float:
        return value_of(row) + float(multipliers @ (further.limited_in(outputs_of(row)) - anchor))

    own = from_values(point, stencil, differences_of(stencil, lagrangian), lagrangian)
    seen, floored = own.differences.curvatures[:, 0], own.derivatives[1].diagonal()
    curvatures = np.where(seen < -floored, seen, floored)  # as at a saddle
    gradient, bends = plain.derivatives[0], found.limits.model.curvature(found.origin, multipliers)
    # Across a limit the Lagrangian has no slope, but the objective has.
    ratios = np.minimum(
        np.abs(gradient) / (BEND_NOISE * own.noise.deviation or 1e-300), plain.ratios
    )
    derivatives = gradient, np.diag(curvatures) - bends
    return own._replace(ratios=np.maximum(own.ratios, ratios), derivatives=derivatives)


def _from_a_vector(point: Evaluation, stencil: Stencil, objective: Objective) -> Findings:
    """The vector is smooth where its function has kinks, so it alone shows noise and a way down."""
    plain, polytope = objective.without_limits, polytope_at(point, stencil)

    def modelled(row: Evaluation) -> Array:
        return plain.modelled(row.proposal.x, outputs_of(row))

    def problem_with(limits: Limits) -> Subproblem:
        model = parabolas(found, modelled(point), stencil.shares_of(point.proposal.x))
        return plain.on_models(model, polytope, tolerance=1e-4, limits=limits)

    found = stencil.differences(modelled)
    deviation = plain.deviation(found.level, pooled_noise(found.misfit)) * found.is_rough
    values = differences_of(stencil, plain.value_of)
    values = values._replace(misfit=np.array([deviation]), is_rough=found.is_rough)
    findings = from_values(point, stencil, values, plain.value_of)
    if findings.noise.spread and found.is_rough:
        spread = float(lengths_of(found.misfit))
        findings = findings._replace(noise=findings.noise._replace(spread=spread))
    limits = LimitFindings.of(point, stencil, objective.further)
    return _with_solution(findings, solution(problem_with, limits, COVERED), objective)


def _with_solution(findings: Findings, found: Solution, objective: Objective) -> Findings:
    noise, deviation = findings.noise, found.limits.deviation
    if findings.variance:  # a limit's noise shifts the answer, however well the slopes are known
        findings = findings._replace(blur=findings.blur + deviation)
    if deviation > noise.deviation:
        level = (
            objective.without_limits.total(findings.differences.level) if findings.variance else 0.0
        )
        spread = max(noise.spread, deviation / (2 * math.sqrt(level) or 1))
        noise = NoiseLevel(min(noise.level, level or deviation), spread, deviation)
    gap, step = found.gap, found.step
    return findings._replace(noise=noise, gap=gap, step=step, beyond=0.0, limits=found.limits)
