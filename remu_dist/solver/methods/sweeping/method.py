"""A sweep, then a search on its slopes until that stalls, and so on until a sweep finds no gap."""

import math
from collections import defaultdict
from itertools import takewhile

import numpy as np

from remu_dist.records import SECANT, Array, Context, Kind, Request, Status, Stop, key_of
from remu_dist.solver.evidence.archive import Archive
from remu_dist.solver.evidence.frame import lengths_of
from remu_dist.solver.evidence.sweep.residuals import data_of
from remu_dist.solver.evidence.sweep.sweep import Differences, Promise, is_swept
from remu_dist.solver.methods.check import verdicts
from remu_dist.solver.methods.designs import scattered_point
from remu_dist.solver.methods.method import Choice, Method, Randomness, is_among
from remu_dist.solver.methods.sweeping.judgement import SweepJudgement
from remu_dist.solver.methods.sweeping.probing import Probing, Tag
from remu_dist.solver.methods.sweeping.search import Search, Setting
from remu_dist.solver.methods.sweeping.sizing import FIRST_REACH, Sizes, clear_slopes
from remu_dist.solver.problem.problem import Problem

FIRST_MOVE = 0.3  # scales, of each parameter on average: a poor step costs little beside a sweep
MOST_MISSING = 0.2  # of the axes: steps do not wait for a sweep's stragglers
MOST_SPARES = 3  # further probes of an axis that is late, from workers that have nothing better
STALL_WINDOW = 0.25  # of n, or two turnovers of the pool: one step alone says little
STALLED_GAIN = 0.03  # of what a sweep has promised: another is then the quicker way on
SLIGHT_PROMISE = 0.01  # of the sweep's gap, and of a residual's square
FRUITLESS_SWEEPS = (2, 4)  # in a row; more while the probes can still be made to suit the noise


class SweepingMethod(Method):
    most_replayed = 1  # the rows hold the sweeps and the secants, so `restart` loses nothing
    _stop: Stop | None
    _judgement: SweepJudgement | None  # of the latest sweep that has one

    def __init__(self, problem: Problem, archive: Archive, workers: int) -> None:
        self._problem, self._archive, self._workers = problem, archive, workers
        self._kind = Kind.IMPROVE if problem.options.uncertainty is False else Kind.PROBE
        radius = problem.options.radius
        self._first_radius = radius or FIRST_MOVE * math.sqrt(problem.space.dimension)
        self._forget()

    # Commands

    def absorb(self, index: int) -> None:
        row, self._is_reviewed = self._archive.evaluations[index], False
        if self._archive.objective.output_count == 1:  # a scalar, which the solver will refuse
            return
        was_confirmed = self._is_confirmed
        if self._search is None and row.ok and row.proposal.key == key_of(self._probing.plan.x):
            self._take_centre(index)
        elif self._probing.owns(row.proposal):
            self._take_slopes(self._probing.take(row))
            if self._judgement and row in self._judgement.sweep.soundings:
                self._judgement = self._judgement.sounded()
                self._stop = self._judgement.verdict() if self._is_confirmed else self._stop
        if self._search:
            self._search.absorb(index)
        if was_confirmed and self._judgement and not self._judgement.supports_its_centre:
            self._stop = None  # a late result has found a way down

    def review(self, running: list[Request]) -> Stop | None:
        archive = self._archive
        if self._search is None and archive.best is not None:
            has_failed = archive.find(self._problem.space.start) is not None
            if has_failed or not is_among(self._problem.space.start, running):
                self._begin_sweep(archive.best, Tag(len(archive), None, FIRST_REACH, False))
        # A pool may use a plan up before the next result comes.
        if self._search and not self._stop and not (self._is_reviewed and self._has_work(running)):
            self._stop, self._is_reviewed = self._advance(self._search, running), True
        return None if self._last_points() else self._stop

    def restart(self, radius: float | None) -> None:
        self._forget()
        archive, sweeps = self._archive, defaultdict(list)
        for index, row in enumerate(archive.evaluations):
            if is_swept(row) and archive.index_of(row.proposal.context.centre_id) is not None:
                sweeps[Tag.of(row.proposal.context)].append(index)
        for tag in sorted(sweeps, key=lambda each: (each.number, len(sweeps[each]))):
            centre = archive.index_of(tag.centre_id)
            if centre is not None and archive.evaluations[centre].ok:
                self._relearn_scales()
                self._begin_sweep(centre, tag)
                for index in sweeps[tag]:
                    self._take_slopes(self._probing.take(archive.evaluations[index]))
        if self._search and archive.best is not None:
            self._search.move_to(archive.best)

    def _forget(self) -> None:
        self._sizes = Sizes.guessed(self._problem)
        self._search: Search | None = None  # until a centre has succeeded
        start, tag = self._problem.space.start, Tag(0, None, FIRST_REACH, False)
        self._probing = Probing(self._sizes.plan(self._problem, tag, start, 1), self._problem)
        self._judgement, self._stop = None, None
        self._swept_values: list[float] = []  # at each sweep's centre
        self._is_measured = np.zeros(self._problem.space.dimension, bool)
        self._searched_since: int | None = None  # the count of results when the sweep was judged
        self._is_reviewed = False

    def _begin_sweep(self, centre: int, tag: Tag) -> None:
        row = self._archive.evaluations[centre]
        tag, outputs = tag._replace(centre_id=row.proposal.id), self._archive.modelled_count
        plan = self._sizes.plan(self._problem, tag, row.proposal.x, outputs)
        self._probing, self._searched_since = Probing(plan, self._problem), None
        self._take_centre(centre)

    def _take_centre(self, centre: int) -> None:
        self._search = self._search or Search(self._archive, centre, self._first_radius)
        self._search.move_to(centre)
        self._swept_values.append(self._search.value)
        self._sizes = self._sizes._replace(first_value=self._swept_values[0])
        self._take_slopes(self._probing.take_centre(self._archive.evaluations[centre]))

    def _take_slopes(self, axes: list[int]) -> None:
        if (sweep := self._probing.sweep) and self._search:
            for axis in axes:
                slope = sweep.slope(sweep.column(axis), data_of(sweep.objective))
                self._search.take_slope(axis, slope)
                self._is_measured[axis] = True

    def _relearn_scales(self) -> None:
        """As `_judge` does, without the cost of its findings."""
        if found := self._differences():
            self._sizes = self._balanced(clear_slopes(found))

    def _differences(self) -> Differences | None:
        """Of a whole sweep. They become the model's slopes, since a second copy may not fit."""
        sweep, search = self._probing.sweep, self._search
        if sweep is None or search is None:
            return None
        return sweep.differences(data_of(sweep.objective), search.model.slopes)

    def _advance(self, search: Search, running: list[Request]) -> Stop | None:
        """Each turn ends in points to evaluate, in a new sweep, or in a verdict."""
        probing, dimension = self._probing, self._problem.space.dimension
        if probing.is_finished and self._searched_since is None:
            self._judge(search)
            if self._judgement and self._judgement.supports_its_centre:
                return self._judgement.verdict()
        if probing.wanted(running, 0) or len(probing.missing) > MOST_MISSING * dimension:
            return None
        reach = self._judgement.best_reach(False) if self._judgement else probing.plan.tag.reach
        workers = max(self._workers, len(running) + 1)
        search.plan(running, workers, Setting(self._scale(search), reach, ~self._is_measured))
        if self._searched_since is None:
            return None
        is_spent = not running and search.next_point(running) is None
        return self._sweep_again(search) if is_spent or self._has_stalled(search, workers) else None

    def _judge(self, search: Search) -> None:
        sweep, archive, radius = self._probing.sweep, self._archive, self._first_radius
        self._judgement, self._searched_since = None, len(archive)
        search.model.forget_factorization()  # the memory is better spent on the sweep's
        if sweep and (found := self._differences()):
            self._judgement = SweepJudgement.of(sweep, found, self._sizes, self._problem, archive)
            self._sizes = self._judgement.after
            radius = min(
                radius, float(lengths_of(self._judgement.findings.step / self._sizes.scale))
            )
        else:
            self._sizes = self._balanced(lengths_of(search.model.slopes))
        search.begin_anew(radius, since=self._probing.plan.tag.number)

    def _sweep_again(self, search: Search) -> Stop | None:
        judgement, best, fruitless = self._judgement, self._archive.best, self._fruitless_sweeps()
        assert best is not None
        is_hopeful = judgement is not None and judgement.could_be_sharper
        if fruitless >= FRUITLESS_SWEEPS[is_hopeful]:
            return (
                judgement.verdict(search.failed_steps > 1) if judgement else verdicts.FAILED_PROBES
            )
        tag = self._probing.plan.tag._replace(number=len(self._archive), earlier=Promise())
        if judgement:
            is_central = len(self._swept_values) > 1 and judgement.needs_both_sides
            tag = tag._replace(reach=judgement.best_reach(is_central), is_central=is_central)
            tag = tag._replace(earlier=Promise(judgement.value, judgement.findings.gap))
        self._begin_sweep(best, tag)
        return None

    # Queries

    def choose(self, running: list[Request], identifier: int, rng: Randomness) -> Choice | None:
        space, archive, search = self._problem.space, self._archive, self._search
        if self._stop:
            return next((e for e in self._last_points() if not is_among(e.x, running)), None)
        centre_id = self._probing.plan.tag.centre_id
        if search is None:
            context, start = Context(self._first_radius), key_of(space.start)
            if archive.index_of(start) is not None:  # it has failed
                lengths = self._problem.first_radius * self._sizes.scale
                x = scattered_point(space, lengths, len(archive) * space.dimension // 4, rng())
                return Choice(x, Kind.START, context)
            centre_id = next((each.id for each in running if each.key == start), None)
            if centre_id is None:
                return Choice(space.start.copy(), Kind.START, context)
        if probe := self._probe(running, 0, centre_id):
            return probe
        if (choice := search and search.next_point(running)) and choice.kind is Kind.STEP:
            return choice
        spares = (self._probe(running, count + 1, centre_id) for count in range(MOST_SPARES))
        return next(filter(None, spares), choice or None)

    def _probe(self, running: list[Request], spares: int, centre_id: int | None) -> Choice | None:
        if (wanted := self._probing.wanted(running, spares)) is None:
            return None
        return self._probe_at(wanted[1], wanted[0], centre_id)

    def _probe_at(self, x: Array, axis: int, centre_id: int | None) -> Choice:
        context = self._probing.plan.tag._replace(centre_id=centre_id).context(axis)
        radius = self._search.radius if self._search else self._first_radius
        ceiling = self._archive.ceiling or None
        return Choice(x, self._kind, context._replace(radius=radius, ceiling=ceiling))

    def _has_work(self, running: list[Request]) -> bool:
        assert self._search is not None
        return self._searched_since is None or self._search.next_point(running) is not None

    def _scale(self, search: Search) -> Array:
        """Steps that do not wait for the first sweep need its scales all the same."""
        if self._sizes.effects is not None:
            return self._sizes.scale
        return self._balanced(lengths_of(search.model.slopes)).scale

    def _balanced(self, slopes: Array) -> Sizes:
        return self._sizes.balanced(self._problem, self._probing.plan.x, slopes)

    def _last_points(self) -> list[Choice]:
        """A confirmed sweep's own step adds digits, and its sounding may yet undo the verdict."""
        if not (self._is_confirmed and (judgement := self._judgement)):
            return []
        findings, space, points = judgement.findings, self._problem.space, []
        if (x := judgement.sounding) is not None:
            points.append(self._probe_at(x, space.dimension + 1, self._probing.plan.tag.centre_id))
        if findings.gap > findings.blur:
            x = space.to_user(judgement.sweep.origin + findings.step)
            length = float(lengths_of(findings.step / self._sizes.scale))  # the search may go on
            context = Context(
                self._first_radius, judgement.value, findings.gap, length, model=SECANT
            )
            points.append(Choice(x, Kind.STEP, context))
        return [each for each in points if self._archive.find(each.x) is None]

    def _has_stalled(self, search: Search, workers: int) -> bool:
        assert self._searched_since is not None
        archive, judgement, value = self._archive, self._judgement, search.value
        gap = judgement.findings.gap if judgement else value
        slight = SLIGHT_PROMISE * min(gap, value / archive.modelled_count)
        if self._problem.options.tol is not None:
            slight *= SLIGHT_PROMISE
        if search.promise <= slight or not value:
            return True
        window = int(max(STALL_WINDOW * archive.space.dimension, 2 * workers))
        if len(archive) - self._searched_since <= window:
            return False
        gain = float(np.nanmin(archive.values[:-window])) - value
        folds = math.log(self._swept_values[-1] / value)  # a fit that has fallen far asks for more
        return gain <= STALLED_GAIN * min(gap, value * max(1, folds))

    @property
    def _is_confirmed(self) -> bool:
        return self._stop is not None and self._stop.status is Status.CONVERGED

    def _fruitless_sweeps(self) -> int:
        """How many in a row have led to no gain that matters."""
        values = [*self._swept_values, float(np.nanmin(self._archive.values))]
        least = self._judgement.negligible_gain if self._judgement else STALLED_GAIN * values[-1]
        return sum(1 for _ in takewhile(lambda gain: gain <= least, -np.diff(values)[::-1]))
