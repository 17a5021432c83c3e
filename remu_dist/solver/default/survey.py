"""Looking round after new results: refit, settle the radius, and see whether the search is over."""

import numpy as np

from remu_dist.records import Basis, Objective, Stop
from remu_dist.solver.archive import Archive
from remu_dist.solver.default import detour, smoothing, stopping
from remu_dist.solver.default.assignment import Need
from remu_dist.solver.default.fitter import Fit
from remu_dist.solver.default.outlook import Outlook
from remu_dist.solver.default.region import Region
from remu_dist.solver.problem import Problem
from remu_dist.solver.scaling import first_scale

FASTEST_SHRINK = 1e-2
WARY_SHRINK = 0.25
WIDENING = 1.5


class Survey:
    """It has no state of its own: what it learns goes into the region."""

    def __init__(self, problem: Problem, archive: Archive, region: Region) -> None:
        self._problem, self._archive, self._region = problem, archive, region
        self._runaway_box = stopping.runaway_box(problem.space, first_scale(problem))

    def look(self) -> Outlook | Stop:
        """Refit, and shrink until some point is worth evaluating or the search is over.

        Each pass cuts the radius by a quarter or more, and a search ends at a least radius. It
        returns from a detour at most once. So this cannot stall.
        """
        region, state = self._region, self._region.state
        while not (stop := self._stop_at_sight()):
            outlook = self._outlook(self._fit())
            if region.detour.jumping:
                return outlook
            stop, cornered = self._stop_on(outlook), self._is_cornered(outlook)
            if cornered and not state.away and self._jump(outlook):
                return outlook
            if state.away and (stop or cornered):  # the detour found nothing better
                region.return_to_best()
                state.radius = detour.TRIGGER * self._problem.first_radius
            elif stop:
                break
            elif outlook.has_work:
                return outlook
            else:
                fastest = FASTEST_SHRINK if state.predicts_well else WARY_SHRINK
                state.radius *= min(max(2 * outlook.free_step.length, fastest), 0.5)
        return stop

    def _fit(self) -> Fit:
        """Under noise the first fit may call for another centre or a wider region, and a second."""
        region, state, objective = self._region, self._region.state, self._archive.objective
        fit = self._fit_at_centre()
        if not fit.noise.spread:
            state.centre_value = float(self._archive.values[region.centre])
            return fit
        before = state.centre, state.radius
        state.centre = smoothing.truly_best(fit.around, fit.model, objective, fit.noise)
        may_widen = state.need is Need.SIGNAL and state.radius < region.widest_in_noise
        if may_widen and smoothing.is_swamped(fit.around, fit.model, objective, fit.noise):
            state.radius *= WIDENING
        if (state.centre, state.radius) != before:
            fit = self._fit_at_centre()
        state.centre_value = objective.of(fit.model.constant)
        return fit

    def _fit_at_centre(self) -> Fit:
        region, state, space = self._region, self._region.state, self._problem.space
        if space.is_bounded:
            state.radius = float(min(state.radius, 2 * (space.width / region.scale).max()))
        noise = region.noise.at(float(self._archive.values[region.centre]))
        return region.fitter.fit(region.centre, state.radius * region.scale, noise)

    def _outlook(self, fit: Fit) -> Outlook:
        archive, region, state = self._archive, self._region, self._region.state
        basis = Basis(
            state.radius,
            state.centre_value,
            centre_id=None if state.away else archive.evaluations[region.centre].proposal.id,
            noise=fit.noise.deviation,
            model=region.fitter.correction.label,
        )
        sizes = stopping.sizes(self._problem.space, region.scale, archive.points[region.centre])
        least_decrease = stopping.negligible_decrease(archive.first_value, state.centre_value)
        return Outlook(archive, fit, basis, sizes, self._problem.tolerance, least_decrease)

    def _stop_at_sight(self) -> Stop | None:
        """The reasons to stop that need no model."""
        archive, centre = self._archive, self._region.centre
        value = archive.values[centre]
        squares = archive.objective is Objective.LEAST_SQUARES
        if squares and not value and not archive.outputs(centre).any():
            return stopping.EXACT_FIT
        point, (lowest, highest) = archive.points[centre], self._runaway_box
        has_run_away = np.count_nonzero((point < lowest) | (point > highest))
        if has_run_away or stopping.is_underflowing(archive.first_value, value):
            return stopping.DIVERGED
        return None

    def _stop_on(self, outlook: Outlook) -> Stop | None:
        archive, region, state = self._archive, self._region, self._region.state
        noise = outlook.basis.noise
        stalled = region.noise.results_since_progress(state.centre_value, noise, len(archive))
        if outlook.is_blurred and stalled > stopping.PATIENCE * (self._problem.space.dimension + 1):
            return stopping.within_noise(noise)
        reach = float((state.radius * region.scale / outlook.sizes).max())
        return stopping.verdict(outlook, reach, archive.first_value, state.predicts_well)

    def _is_cornered(self, outlook: Outlook) -> bool:
        pressed = self._region.state.radius <= detour.TRIGGER * self._problem.first_radius
        return pressed and outlook.wall is not None

    def _jump(self, outlook: Outlook) -> bool:
        """Try to get over the obstacle, unless enough has been tried from about here."""
        region, first_radius = self._region, self._problem.first_radius
        origin = region.detour.origin
        if origin is None or region.distance(origin, region.centre) >= first_radius:
            heading = outlook.free_step.displacement / outlook.free_step.length
            stride = first_radius * region.scale * heading
            region.detour.plan(region.centre, stride, self._archive, self._problem.space)
        return region.detour.jump()
