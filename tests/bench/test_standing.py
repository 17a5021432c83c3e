"""The shipped comparisons still load, and the method keeps its lead on a part of each."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from remu_dist.bench.load import load_campaign
from remu_dist.bench.task import target

ROOT = Path(__file__).parents[2]
NIST = ROOT.parent / "shared/data/nist-strd"


@pytest.fixture
def cases(monkeypatch):
    for peer in ("cma", "dfols", "nlopt", "pybobyqa", "spotpy"):
        pytest.importorskip(peer, reason='it needs pip install ".[bench]"')
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda name: load_campaign(ROOT / f"examples/campaigns/{name}.toml", {}).cases


def mean_cost(cases):
    costs = []
    for case in cases:
        (_, _, first), *_, (time, _, last) = case.run()
        solved = last <= target(first, case.problem.best, case.tolerance)
        costs.append(time if solved else 2 * case.limit)
    assert len(costs) > 3
    return np.exp(np.mean(np.log(costs)))


@pytest.mark.parametrize(
    ("campaign", "ours", "peer", "workers", "every", "ratio"),
    [
        ("disguises", "remu-dist, least squares", "DFO-LS", 1, 7, 1.3),
        ("disguises", "remu-dist, scalar", "Differences + L-BFGS-B", 1, 13, 1.3),
        ("parallel", "remu-dist, least squares", "Differences + TRF", 8, 9, 2.0),
        ("noisy", "remu-dist, scalar", "NEWUOA", 1, 19, 1.1),
        ("hymod", "remu-dist, least squares", "Differences + TRF", 8, 10, 1.9),
    ],
)
def test_the_lead_holds(cases, campaign, ours, peer, workers, every, ratio):
    pool = [case for case in cases(campaign) if case.setting.workers == workers]
    own, theirs = ([case for case in pool if case.label == label] for label in (ours, peer))
    assert mean_cost(theirs[::every]) > ratio * mean_cost(own[::every])


def test_several_starts_beat_independent_restarts(cases):
    chosen = {"eckerle4", "kowalik_osborne-4", "shekel-10", "hartmann-6"}
    pool = [
        case
        for case in cases("minima")
        if case.setting.workers == 32 and case.seed == 0 and case.problem.name in chosen
    ]
    labels = "remu-dist, 16 starts", "Restarts, radius 0.25"
    own, theirs = ([case for case in pool if case.label == label] for label in labels)
    assert mean_cost(theirs) > 1.5 * mean_cost(own)


@pytest.mark.parametrize(
    ("name", "solvers"),
    [
        ("correction", 10),
        ("speedup", 4),
        ("peers", 11),
        ("minima-512", 4),
        ("crowd", 2),
        ("peaks", 13),
        ("pilots-400", 6),
    ],
)
def test_the_other_campaigns_load(cases, name, solvers):
    assert len({case.label for case in cases(name)}) == solvers


@pytest.mark.skipif(not NIST.exists(), reason="NIST's files are not part of the project")
def test_nist_certified_values_with_default_options():
    printed = subprocess.check_output(
        [sys.executable, ROOT / "benchmarks/nist.py", NIST], text=True
    )
    solved, _, starts = printed.splitlines()[-1].split()
    assert int(starts) == 54
    assert int(solved) >= 49
    assert float(re.search(r"standard errors within (.*)%", printed)[1]) < 2
