"""What release 0.1.0 offered on Ray, and its stored studies and campaign continued.

All but one test share a cluster, and reach it by its address.
"""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released_tools import as_released, assert_continued, command, command_here, json_lines, thaw
from scipy import optimize

import remu_dist as remu

HEAD = """
import sys, ray
found = ray.init(
    "local", num_cpus=4, resources={"licence": 2}, include_dashboard=False, _temp_dir=sys.argv[1]
)
print(found.address_info["gcs_address"], flush=True)
sys.stdin.read()
"""


class Cluster:
    def __init__(self, address, environment):
        self.address, self._environment = address, environment
        self._scratch = Path(environment["RELEASED_SCRATCH"])
        self.drift = self._scratch / "drift"  # while it exists, the frozen studies do far worse

    def remu(self, *words):
        """Run a command here. `calls` is what its simulations or solvers noted."""
        (self._scratch / "calls").unlink(missing_ok=True)
        ended = command(*words, "--address", self.address, env=self._environment)
        ended.calls = json_lines(self._scratch / "calls")
        return ended

    def python(self, program):
        words = [sys.executable, "-c", program, self.address]
        return subprocess.check_output(words, env=self._environment, cwd=self._scratch, text=True)


@pytest.fixture(scope="module")
def cluster():
    """On loopback. Left to its defaults, Ray would contact public and cloud-metadata hosts."""
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}")  # in HOME: no metadata requests
        environment = os.environ | {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_worker_niceness": "0",
            "RAY_memory_monitor_refresh_ms": "0",
            "RELEASED_SCRATCH": folder,
        }
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        words = [sys.executable, "-c", HEAD, folder]
        with subprocess.Popen(
            words, env=environment | {"HOME": folder}, cwd=folder, **pipes
        ) as head:
            address = head.stdout.readline().strip()
            assert address.startswith("127.0.0.1:")
            yield Cluster(address, environment)
            head.communicate()


def labels_in(store, pattern="best-*"):
    labels = store.glob(f"work/{pattern}/remu-evaluation.json")
    return {each.parent.name: json.loads(each.read_text()) for each in labels}


def cooling_fit():
    """The study with observations, solved directly."""
    minutes = np.array([5, 10, 20, 30, 40, 50])
    celsius = np.array([69.6, 54.5, 37.5, 28.3, 24.5, 21.9])

    def misfit(x):
        z = ((x[1] + (90 - x[1]) * np.exp(-x[0] * minutes) - celsius) / 0.5 / 2) ** 2
        return 4 * np.sum(2 * (np.sqrt(1 + z) - 1)) + ((x[1] - 21) / 2) ** 2

    return optimize.minimize(misfit, [0.07, 20], method="Nelder-Mead", tol=1e-10).x


def test_a_stored_best_folder_outlives_worse_evaluations(cluster, tmp_path):
    store, old = thaw("observed", tmp_path), as_released("observed")
    before = labels_in(store)
    assert [label["parameters"] for label in before.values()] == [old["parameters"]]
    cluster.drift.touch()
    try:
        ended = cluster.remu("run", tmp_path / "study.toml", "--store", store, "--max-evals", 11)
    finally:
        cluster.drift.unlink()
    assert ended.returncode == 0, ended.stderr
    assert_continued("observed", store, ended.calls)
    fit = remu.load(store)
    assert set(fit.history.status) == {"ok"}
    assert fit.parameters == old["parameters"]
    assert labels_in(store) == before


@pytest.mark.parametrize("name", ["observed", "unobserved"])
def test_a_stored_study_continues_to_its_answer(name, cluster, tmp_path):
    store = thaw(name, tmp_path)
    (old_label,) = labels_in(store).values()
    words = ("run", tmp_path / "study.toml", "--store", store, "--max-evals", 300, "--json")
    ended = cluster.remu(*words)
    assert ended.returncode == 0, ended.stderr
    assert_continued(name, store, ended.calls)
    answer, wanted = json.loads(ended.stdout), cooling_fit() if name == "observed" else [1, -2]
    assert (answer["status"], answer["success"]) == ("converged", True)
    assert list(answer["parameters"].values()) == pytest.approx(wanted, rel=1e-5)
    assert ("stderr" in answer) == (name == "observed")
    (label,) = labels_in(store).values()
    assert (label["parameters"], label["measure"]) == (answer["parameters"], old_label["measure"])
    assert label["minimized"] == pytest.approx(answer["fun"] * (1 if name == "observed" else -1))


def test_a_changed_file_needs_force(cluster, tmp_path):
    store = thaw("unobserved", tmp_path)
    with (tmp_path / "hill.py").open("a") as file:
        print("# A remark.", file=file)
    words = ("run", tmp_path / "study.toml", "--store", store, "--max-evals", 9)
    refused = cluster.remu(*words)
    assert (refused.returncode, refused.calls) == (1, [])
    forced = cluster.remu(*words, "--force")
    assert forced.returncode == 0, forced.stderr
    assert_continued("unobserved", store, forced.calls)


def test_a_stored_campaign_reuses_its_runs(cluster, tmp_path):
    store, old = thaw("campaign", tmp_path), as_released("campaign")
    words = ("bench", tmp_path / "campaign.toml", "--store", store)
    ended = cluster.remu(*words)
    assert ended.returncode == 0, ended.stderr
    assert sorted(ended.calls) == sorted(old["to_do"])
    run = ["solver", "problem", "form", "workers"]
    wanted = pd.DataFrame(old["costs"]).set_index([*run, "tolerance"]).sort_index()
    costs = pd.read_csv(store / "costs.csv").set_index([*run, "tolerance"]).sort_index()
    pd.testing.assert_frame_equal(costs[wanted.columns], wanted, check_dtype=False, rtol=1e-9)
    assert costs.query("status == 'failed'").error.str.contains("no licence").all()

    failed = {key[:-1] for key in wanted.query("status == 'failed'").index}
    retried = cluster.remu(*words, "--retry-failed", "--workers", 1, "--max-time", 200)
    assert retried.returncode == 0, retried.stderr
    assert sorted(map(tuple, retried.calls)) == sorted(failed)
    assert set(pd.read_csv(store / "costs.csv").status) == {"ok"}


EVERY_KEY = """
[simulation]
function = "model.py:misfit"
files = ["model.py"]
keep = "all"
timeout = 60

[parameters]
a = { start = 2, lower = 0.1, upper = 10, log = true, scale = 1 }
b = { start = 0, lower = -5, upper = 5, prior = { mean = 4, sigma = 1 } }
c = { start = 7, lower = 7, upper = 7 }

[run]
workers = 2
max_evals = 80
max_time = 200
grace = 5
store = "kept"
address = "ADDRESS"
resources = { CPU = 1, licence = 1 }
wait_for_resources = true
starts = 1
seed = 1
noisy = false
radius = 0.3
tol = 1e-7
preset = "default"
weights = [[0, 0, 1], [0, 1, 0]]
points = "2n+1"
maximize = false
loss = "huber"
f_scale = 10
absolute_sigma = true
uncertainty = true
history = "earlier.csv"
"""


def test_every_key_of_a_run_and_of_its_json(cluster, tmp_path):
    (tmp_path / "study.toml").write_text(EVERY_KEY.replace("ADDRESS", cluster.address))
    (tmp_path / "model.py").write_text("def misfit(p): return [p['a'] - 1, p['b'] - 2, 0.5]")
    (tmp_path / "earlier.csv").write_text("a,b,c,residual_0,residual_1,residual_2\n3,1,7,2,-1,0.5")
    ended = cluster.remu("run", tmp_path / "study.toml", "--json")
    assert ended.returncode == 0, ended.stderr
    answer, fit, half = json.loads(ended.stdout), remu.load(tmp_path / "kept"), 0.5**0.5
    wanted = {
        "fun": pytest.approx(2.25),
        "nfev": fit.nfev,
        "status": "converged",
        "success": True,
        "message": fit.message,
        "parameters": pytest.approx({"a": 1, "b": 3, "c": 7}, abs=1e-5),
        "flags": {"c": "fixed"},
        "stderr": {"a": pytest.approx(1, rel=0.01), "b": pytest.approx(half, rel=0.01), "c": None},
    }
    assert {key: answer[key] for key in wanted} == wanted
    assert answer["intervals"]["b"] == pytest.approx([3 - 1.96 * half, 3 + 1.96 * half], rel=0.01)
    assert answer["intervals"]["c"] == [None, None]
    assert answer["correlation"]["b"] == [pytest.approx(0, abs=0.01), pytest.approx(1), None]
    (best,) = answer["minima"]
    assert (best["fun"], best["converged"], best["parameters"]) == (fit.fun, True, fit.parameters)
    assert list(fit.history.kind).count("given") == 1
    assert len(labels_in(tmp_path / "kept", "ok-*")) == fit.nfev


@pytest.mark.parametrize(
    ("words", "flags", "code", "status"),
    [
        (["false", "{{ k }}"], ["--workers", 1], 1, "failed"),
        (["sleep", "{{ 100 + k }}"], ["--workers", 1, "--max-time", 1], 75, "max_time"),
        (["echo", "{{ '%.3f'|format(k) }}"], ["--workers", 1], 0, "rounded"),
    ],
)
def test_exit_codes_of_run(words, flags, code, status, cluster, tmp_path):
    (tmp_path / "fit.toml").write_text(
        f"simulation = {{ command = {json.dumps(words)}, keep = 'failed' }}\n"
        "parameters.k = { start = 2, lower = 1, upper = 3 }"
    )
    ended = cluster.remu("run", tmp_path / "fit.toml", "--json", *flags)
    answer, store = json.loads(ended.stdout), tmp_path / "runs/fit"
    assert (ended.returncode, answer["status"], answer["success"]) == (code, status, False)
    assert (answer["fun"] is None) == bool(code)
    assert remu.load(store).status == status
    assert not labels_in(store, "*")
    assert status != "failed" or list(store.glob("work/remu-eval-*"))


MINE = """
import numpy as np
from remu_dist.bench import Problem, Sample, Task

bowl = Problem("bowl", [3, 4], residuals=lambda x: x - 1, best=0, bounds=(-5, 5))

def inspector(task, answer):
    assert isinstance(task, Task)
    assert (list(task.x0), task.radius, task.has_residuals) == ([3, 4], 2.5, True)
    assert (list(task.bounds.lb), list(task.bounds.ub)) == ([-5, -5], [5, 5])
    assert (task.workers in (1, 3), task.seed in (0, 1), task.noisy) == (True, True, False)
    assert task.max_evals > 150
    assert (task.value([2, 3]), list(task.residuals([2, 3]))) == (5, [1, 2])
    assert [each.value for each in task.batch([[4, 1], [1, 3], [5, 1], [3, 1]])] == [9, 4, 16, 4]
    ticket, sample = task.start([3, 3]), task.wait()
    assert isinstance(sample, Sample)
    assert (sample.ticket, sample.value, list(sample.residuals)) == (ticket, 8, [2, 2])
    task.value(answer)
    raise AssertionError("the task ends the run")
"""
CAMPAIGN = """
[problems]
include = ["mine.py:bowl"]
forms = ["smooth"]
sigma = 0.1

[measure]
seeds = 2
tolerances = [0.1]
budget = 1
max_evals = 150
virtual_workers = [1, 3]
spreads = [0.25]
horizon = 60

[run]
workers = 1
store = "kept"
address = "ADDRESS"
resources = { licence = 1 }
wait_for_resources = false
max_time = 200
grace = 5
timeout = 60

[solvers]
inspector = { solver = "mine.py:inspector", answer = [1, 1] }
ours = { objective = "least_squares" }
auto = { solver = "remu", objective = "auto", scale = "auto", radius = "auto" }
paper = { preset = "paper", points = "n+3" }
cobyqa = { solver = "cobyqa", final_tr_radius = 1e-9 }
nelder-mead = { solver = "nelder-mead", adaptive = false }
trf = { solver = "differences-trf", step = 1e-7, method = "dogbox" }
lbfgsb = { solver = "differences-lbfgsb", step = 1e-7, maxcor = 5 }
evolution = { solver = "differential-evolution", recombination = 0.9 }
"""
OPTIONAL_PEERS = {
    "dfols": 'dfo-ls = { solver = "dfo-ls", rhoend = 1e-9 }\nrestarts = { solver = "restarts" }',
    "pybobyqa": 'py-bobyqa = { solver = "py-bobyqa", npt = 5 }',
    "nlopt": 'newuoa = { solver = "newuoa", xtol_abs = 1e-9 }',
    "cma": 'cma-es = { solver = "cma-es", sigma = 0.5 }',
}


def test_every_key_and_solver_of_a_campaign(cluster, tmp_path):
    peers = "\n".join(entry for module, entry in OPTIONAL_PEERS.items() if find_spec(module))
    (tmp_path / "c.toml").write_text(CAMPAIGN.replace("ADDRESS", cluster.address) + peers)
    (tmp_path / "mine.py").write_text(MINE)
    ended, store = cluster.remu("bench", tmp_path / "c.toml"), tmp_path / "kept"
    assert ended.returncode == 0, ended.stderr
    costs, summary, profiles = (
        pd.read_csv(store / f"{name}.csv") for name in ("costs", "summary", "profiles")
    )
    assert list(costs.error.dropna()) == []
    assert costs.solver.nunique() == 9 + len(peers.splitlines())
    assert np.isfinite(costs.cost).all()
    pools = costs[["workers", "spread", "limit"]].drop_duplicates().to_numpy().tolist()
    assert sorted(pools) == [[1, 0, 150], [3, 0.25, 60]]
    own = "solver == 'inspector' and workers == 1 and tolerance == 0.1"
    assert costs.query(own)[["seed", "cost"]].to_numpy().tolist() == [[0, 8], [1, 8]]
    row = summary.query(f"{own} and form == 'all' and spread == 0").iloc[0]
    assert (row.mean_cost, row.solved, row.runs, row.failed) == (pytest.approx(8), 2, 2, 0)
    corner = profiles.query(f"{own} and profile == 'data' and spread == 0").iloc[0]
    assert (corner.x, corner.share) == (pytest.approx(8 / 3), 1)
    for pattern in ("performance*.png", "performance*.pdf", "data*.png", "data*.pdf"):
        assert len(list(store.glob(pattern))) == 2


def test_exit_codes_of_bench(cluster, tmp_path):
    (tmp_path / "mine.py").write_text("def broken(task): raise KeyError")
    (file := tmp_path / "c.toml").write_text(
        'problems = { include = ["more-wild", "watson-*"], forms = ["all"] }\nsolvers.ours = {}'
    )
    assert cluster.remu("bench", file, "--workers", 1, "--max-time", 0.1).returncode == 75
    file.write_text('problems.include = ["rosenbrock-2"]\nsolvers.a.solver = "mine.py:broken"')
    assert cluster.remu("bench", file).returncode == 1
    assert set(pd.read_csv(tmp_path / "runs/c/costs.csv").tolerance) == {1e-1, 1e-3, 1e-6}
    file.write_text("measure.seed = 2\nsolvers.ours = {}")
    assert command_here("bench", file).returncode == 2


JOINING = """
import sys, remu_dist as remu
from scipy.optimize import minimize

where = {"address": sys.argv[1], "workers": 1}
try:
    remu.least_squares(lambda x: x, [1], resources={"GPU": 64}, **where)
except remu.RemuError:
    options = where | {"resources": {"licence": 1}, "wait_for_resources": True}
    print(minimize(lambda x: (x[0] - 3) ** 2, [1], method=remu.scipy_method, options=options).x[0])
"""


def test_python_joins_a_cluster_and_is_refused_what_no_node_has(cluster):
    assert float(cluster.python(JOINING)) == pytest.approx(3)


def test_workers_on_a_private_ray(tmp_path):
    home, crashed = remu.__file__, tmp_path / "crashed"

    def residuals(x):
        assert sys.modules["remu_dist"].__file__ == home
        if x[0] != 0 and not crashed.exists():
            crashed.touch()
            os._exit(1)
        return x - [1, 2]

    fit = remu.least_squares(residuals, [0, 0], workers=2, resources={"CPU": 0.5}, timeout=60)
    assert fit.x == pytest.approx([1, 2])
    assert set(fit.history.status) == {"ok", "crashed"}
    for host, _, pid in (
        each.rpartition(":") for each in fit.history.query("status == 'ok'").worker
    ):
        assert host == socket.gethostname()
        assert int(pid) != os.getpid()
