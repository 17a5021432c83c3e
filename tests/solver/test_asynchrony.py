"""Ask and tell with several points out at once."""

import numpy as np
import pytest
from problems import START, in_any_order, points_of, rosenbrock, rosenbrock_residuals

import remu_dist as remu
from remu_dist.records import Context
from remu_dist.solver.evidence.surrogate.correction import rescored
from remu_dist.solver.methods.trust_region.radius import StepOutcome, outcome_of, update_after
from remu_dist.solver.methods.trust_region.state import Priority, RegionState
from remu_dist.solver.tuning import FOR_A_VALUE


def after(evaluations, **options):
    optimizer = remu.Optimizer(START, **options)
    for _ in range(evaluations):
        proposal = optimizer.ask()
        optimizer.tell(proposal.id, rosenbrock(proposal.x))
    return optimizer


@pytest.mark.parametrize("told", [0, 3, 20])
def test_every_free_worker_gets_its_own_point(told):
    optimizer = after(told, workers=32)
    proposals = [optimizer.ask() for _ in range(32)]
    assert len({tuple(proposal.x) for proposal in proposals}) == 32
    assert optimizer.ask() is None
    assert not optimizer.done


def test_a_pool_runs_steps_and_improvements_together():
    optimizer = after(20, workers=8)
    kinds = [optimizer.ask().kind for _ in range(8)]
    assert set(kinds) == {"step", "improve"}
    assert kinds.count("step") <= 7


@pytest.mark.parametrize("straggler", [0, 1, 12])
def test_one_straggler_holds_nothing_up(straggler):
    optimizer = remu.Optimizer(START, workers=2)
    while proposal := optimizer.ask():
        if proposal.id != straggler:
            optimizer.tell(proposal.id, rosenbrock(proposal.x))
    assert optimizer.result().fun < 1e-10
    assert not optimizer.done
    optimizer.tell(straggler, None)
    assert optimizer.result().success


def test_a_late_bad_step_does_not_shrink_a_newer_radius():
    optimizer = after(20)
    solver = optimizer._solver
    while not (
        (late := optimizer.ask()).kind == "step" and solver.running[late.id].context.is_poised
    ):
        optimizer.tell(late.id, rosenbrock(late.x))
    best = optimizer.result().fun
    while optimizer.result().fun == best:
        proposal = optimizer.ask()
        optimizer.tell(proposal.id, rosenbrock(proposal.x))
    optimizer.ask()  # with a point still out, the next tell does not refit
    region, radius = solver.method.region, solver.running[late.id].context.radius
    region._set(radius=radius)
    optimizer.tell(late.id, best + 1)
    assert region.state.radius == radius


def test_the_budget_counts_work_in_flight():
    optimizer = remu.Optimizer(START, max_evals=7)
    proposals = list(iter(optimizer.ask, None))
    assert len(proposals) == 7
    assert optimizer.result().status is remu.Status.RUNNING
    for proposal in reversed(proposals):
        optimizer.tell(proposal.id, rosenbrock(proposal.x))
    assert optimizer.done
    assert optimizer.result().status is remu.Status.MAX_EVALS


@pytest.mark.parametrize("identifier", [0, 99, "1"])
def test_telling_twice_or_a_stranger_is_refused(identifier):
    with pytest.raises(remu.InputError, match="id: found"):
        after(1).tell(identifier, 1.0)


def test_the_seed_decides_the_run():
    def run(seed):
        return points_of(
            in_any_order(rosenbrock_residuals, START, "scalar", 6, max_evals=40, seed=seed)
        )

    assert np.array_equal(run(1), run(1))
    assert not np.array_equal(run(1), run(2))


@pytest.mark.parametrize(
    "options",
    [
        {"weights": (1, 0, 0)},
        {"weights": (0, 1, 0)},
        {"weights": [(0, 0, 1), (0.5, 0.5, 0)]},
        {"points": 5},
        {"scale": [2, 3], "radius": 0.01},
    ],
)
def test_method_options_change_the_path_but_not_the_answer(options):
    fit = remu.minimize(rosenbrock, START, **options)
    np.testing.assert_allclose(fit.x, 1, rtol=1e-4)
    assert not np.array_equal(points_of(fit)[:20], points_of(after(20).result()))


def test_correction_moves_to_the_candidate_that_predicts_better():
    predictions = np.array([[0.0], [10.0]])
    scores = rescored(np.zeros(2), predictions - 9, spread=0, decay=0.7)
    assert scores.argmin() == 1
    scores = rescored(scores, predictions - 4, 0, 0.7)  # one narrow loss does not undo a clear win
    np.testing.assert_allclose(scores, [0.7 * 2, np.log(6 / 4)])
    assert scores.argmin() == 1


@pytest.mark.parametrize(
    ("value", "is_poised", "noise", "outcome", "radius", "priority"),
    [
        (9.0, False, 0, StepOutcome.VERY_SUCCESSFUL, 1.6, Priority.STEP),
        (9.7, False, 0, StepOutcome.SUCCESSFUL, 0.8, Priority.STEP),
        (11.0, True, 0, StepOutcome.UNSUCCESSFUL, 0.5, Priority.STEP),
        (11.0, False, 0, StepOutcome.MODEL_IMPROVING, 1.0, Priority.GEOMETRY),
        (11.0, True, 1, StepOutcome.INCONCLUSIVE, 1.6, Priority.SIGNAL),
        (np.nan, True, 0, StepOutcome.FAILED, 1.0, Priority.STEP),
    ],
)
def test_radius_rule(value, is_poised, noise, outcome, radius, priority):
    context = Context(
        1.0, 10, predicted_decrease=1, step_length=0.8, is_poised=is_poised, noise=noise
    )
    state = RegionState(1.0, np.ones(1), np.ones(1), value=10)
    assert outcome_of(context, value, FOR_A_VALUE) is outcome
    assert update_after(outcome, context, state, value < 10, widest=10)[:2] == (radius, priority)


def test_only_a_run_of_failed_steps_shrinks_the_radius():
    state, context = RegionState(1.0, np.ones(1), np.ones(1), value=10), Context(1.0, 10, 1, 0.8)
    for expected in (1, 1, 1, 0.5):
        state = state._replace(
            **update_after(StepOutcome.FAILED, context, state, False, 10)._asdict()
        )
        assert state.radius == expected
