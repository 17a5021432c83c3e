"""Matching a call to its store before any worker starts: a new run, one to continue, or neither."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from remu_dist.errors import mistake
from remu_dist.records import Evaluation, Status
from remu_dist.solver.problem.problem import Problem
from remu_dist.store.definition import Definition
from remu_dist.store.reader import Contents
from remu_dist.store.writer import Writer

FINAL = {
    Status.CONVERGED,
    Status.UNCONFIRMED,
    Status.INFEASIBLE,
    Status.BLOCKED,
    Status.DIVERGED,
    Status.ROUNDED,
}


def admit(
    store: Writer, folder: Path, wanted: Definition, given: Sequence[Evaluation], force: bool
) -> Problem | None:
    """Make the store ready. Gives the problem with its stored options; None if the run is over."""
    if store.is_blank():
        store.begin_afresh(wanted, given, pardoned=[])
        return wanted.problem
    contents = store.contents()
    # With no success on record there is nothing to protect, and the user is mending the simulation.
    harmless = not any(evaluation.ok for evaluation in contents.evaluations)
    definition = contents.definition.continued_as(wanted, folder, force or harmless)
    new_rows = _not_yet_stored(given, contents)
    unchanged = definition.steers_like(contents.definition) and not new_rows
    unchanged = unchanged and not _has_another_outer(definition.problem, contents)
    status = contents.stop.status

    if unchanged and _is_over(contents, definition):
        store.redefine(definition)
        return None
    if unchanged and status is not Status.FAILED:
        store.carry_on(definition)
    else:
        # A streak of failures may have come from a licence server or a bug that is now mended.
        streak = takewhile(lambda evaluation: not evaluation.ok, reversed(contents.evaluations))
        pardoned = {*contents.pardoned, *(evaluation.proposal.id for evaluation in streak)}
        store.begin_afresh(definition, new_rows, sorted(pardoned))
    return definition.problem


def _has_another_outer(problem: Problem, contents: Contents) -> bool:
    """A store keeps no code, but a function that gives the same values is as good as the same."""
    if not problem.options.outer:
        return False
    recorded, rows = contents.definition.problem.objective, contents.evaluations
    return any(problem.objective.value_of(row) != recorded.value_of(row) for row in rows if row.ok)


def _is_over(contents: Contents, definition: Definition) -> bool:
    problem, status = definition.problem, contents.stop.status
    if contents.spent >= problem.budget:
        return status in {*FINAL, Status.MAX_EVALS, Status.FAILED}
    return status in FINAL and not problem.options.has_several_starts


def _not_yet_stored(given: Sequence[Evaluation], contents: Contents) -> list[Evaluation]:
    known = {evaluation.proposal.key for evaluation in contents.evaluations}
    new_rows = [evaluation for evaluation in given if evaluation.proposal.key not in known]
    counts = [
        len(e.outcome.outputs)
        for e in (*contents.evaluations, *new_rows)
        if e.outcome.outputs is not None
    ]
    if len(set(counts)) > 1:
        raise mistake("history", counts[-1], f"{counts[0]} outputs a row, as in the store")
    return [
        replace(evaluation, proposal=replace(evaluation.proposal, id=identifier))
        for identifier, evaluation in enumerate(new_rows, contents.next_id)
    ]
