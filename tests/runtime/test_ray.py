"""Runs on one shared, real Ray. Its being up already also stands for a user's own `ray.init`."""

import ctypes
import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
import ray
import scipy.optimize
from problems import START, WELLS, points_of, rosenbrock, rosenbrock_residuals, wells
from processes import is_alive, lines_of, until

import remu_dist as remu
from remu_dist.runtime.ray.cluster import private_ray
from remu_dist.solver.tuning import FOR_A_VECTOR


@pytest.fixture(scope="module", autouse=True)
def shared_ray():
    with private_ray(cpus=4):
        yield
        assert ray.is_initialized()


def first_time(marker):
    with suppress(FileExistsError):
        marker.touch(exist_ok=False)
        return True
    return False


def test_a_closure_runs_on_several_workers_at_once():
    target, before = np.array([1.0, 2, 3]), time.time()

    def residuals(x):
        assert ray.get_runtime_context().get_actor_id()
        time.sleep(0.3)
        x -= target  # its own copy, and writable
        return np.r_[x, x**2, 1]

    fit = remu.least_squares(residuals, [0, 0, 0], workers=4)
    history = fit.history
    np.testing.assert_allclose(fit.x, target, rtol=1e-5)
    assert set(history.status) == {"ok"}
    assert history.worker.nunique() > 1
    assert (history.started.to_numpy()[1:] < history.finished.to_numpy()[:-1]).any()
    assert (history.finished - history.started).min() >= 0.3
    assert before < history.started.min() < history.finished.max() < time.time()


def test_one_worker_on_ray_repeats_the_in_process_run_and_a_callback_stops_it_in_time():
    seen = []
    fit = remu.minimize(
        rosenbrock, START, workers=1, callback=lambda x: seen.append(x) or len(seen) == 30
    )
    assert (fit.status, fit.nfev) == (remu.Status.CALLBACK, 30)
    assert np.array_equal(points_of(fit), points_of(remu.minimize(rosenbrock, START, max_evals=30)))


def test_several_regions_share_the_workers_and_the_store(tmp_path):
    options = {"bounds": [(0, 1)] * 2, "starts": 3, "store": tmp_path, "workers": 4}
    remu.minimize(wells, [0.55, 0.15], max_evals=100, **options)
    fit = remu.minimize(wells, [0.55, 0.15], max_evals=500, **options)
    assert (fit.nfev, fit.success) == (500, True)
    np.testing.assert_allclose(fit.x, WELLS[0], atol=1e-4)
    assert [each.fun for each in fit.minima] == [each.fun for each in remu.load(tmp_path).minima]
    assert len(fit.minima) > 1


def test_far_too_many_workers_are_remarked_on_once(caplog):
    remu.minimize(rosenbrock, START, workers=500, max_evals=3)
    (remark,) = [line for line in caplog.messages if "starts=" in line]
    assert "only 32 of the 500 workers" in remark


def costly_model(log, failures=0):
    class Model:
        def __init__(self, target):
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(lines_of(log)) <= failures:
                raise OSError("no licence")
            self.target, self.unpicklable = target, threading.Lock()

        def __call__(self, x):
            return x - self.target

    return Model


def test_a_class_is_built_once_on_each_worker(tmp_path):
    log = tmp_path / "log"
    fit = remu.least_squares(costly_model(log), [0, 0], args=([1, 2],), workers=2)
    assert fit.x == pytest.approx([1, 2])
    builders = lines_of(log)
    assert len(builders) == len(set(builders)) <= 2 < fit.nfev
    assert {name.rpartition(":")[2] for name in fit.history.worker} <= set(builders)
    assert str(os.getpid()) not in builders


def test_a_failed_set_up_is_tried_again_and_then_reported(tmp_path):
    flaky, broken = costly_model(tmp_path / "a", 1), costly_model(tmp_path / "b", 99)
    assert set(remu.least_squares(flaky, [0], args=(1,), workers=1).history.status) == {"ok"}
    with pytest.raises(remu.RemuError, match="set-up failed: OSError: no licence"):
        remu.least_squares(broken, [0], args=(1,), workers=1)


def test_a_run_inside_the_users_own_task_frees_its_workers():
    @ray.remote(num_cpus=0)
    def calibrate(target):
        return remu.least_squares(lambda x: x - target, [0.0], workers=2).x[0]

    assert ray.get([calibrate.remote(3), calibrate.remote(5)]) == pytest.approx([3, 5])
    until(lambda: ray.available_resources().get("CPU") == 4)


def test_scipys_minimize_with_workers(tmp_path):
    options = {"workers": 2, "maxfev": 40, "store": tmp_path}
    found = scipy.optimize.minimize(rosenbrock, START, method=remu.scipy_method, options=options)
    history = remu.load(tmp_path).history
    assert (found.nfev, found.fun) == (40, history.value.min())
    assert "main" not in set(history.worker)


@pytest.mark.parametrize("picklable", [True, False])
def test_the_users_own_modules_reach_the_workers(picklable, tmp_path, monkeypatch):
    name = f"mine_{picklable}"
    guard = "contextlib.nullcontext()" if picklable else "threading.Lock()"
    (tmp_path / f"{name}_helper.py").write_text("def shifted(x): return x - 3")
    (tmp_path / f"{name}.py").write_text(
        f"import contextlib, threading, {name}_helper\nGUARD = {guard}\n"
        f"def f(x):\n    with GUARD: return {name}_helper.shifted(x)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    function = importlib.import_module(name).f
    if picklable:  # as on a node with no shared file system
        for file in tmp_path.glob("*.py"):
            file.unlink()
    assert remu.least_squares(function, [1.0], workers=1).x == pytest.approx(3)


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(remu.InputError, match=r"cannot be sent to the workers.*lock"):
        remu.minimize(lambda x: lock and 0, START, workers=1)


def test_address_joins_a_cluster_and_leaves_it_running():
    program = (
        "import sys, ray, remu_dist as remu\n"
        "node = lambda: int(ray.get_runtime_context().get_node_id()[:8], 16)\n"
        "print(remu.minimize(lambda x: node(), [1], max_evals=2, address=sys.argv[1]).fun)"
    )
    context = ray.get_runtime_context()
    printed = subprocess.check_output([sys.executable, "-c", program, context.gcs_address])
    assert float(printed) == int(context.get_node_id()[:8], 16)
    assert ray.nodes()[0]["Alive"]


def test_resources_are_reserved_per_evaluation(caplog):
    def cpus(x):
        time.sleep(0.2)
        return ray.get_runtime_context().get_assigned_resources()["CPU"]

    fit = remu.minimize(cpus, START, workers=2, resources={"cpus": 3}, max_evals=6)
    assert (fit.fun, fit.history.worker.nunique()) == (3, 1)
    assert "room for 1 of 2 workers" in caplog.text


def test_a_request_that_no_node_can_meet_is_reported(caplog):
    options = {"workers": 1, "resources": {"licence": 1}}
    with pytest.raises(remu.RemuError, match=r"no node has CPU=1, licence=1; .* CPU=4, licence=0"):
        remu.minimize(rosenbrock, START, **options)
    fit = remu.minimize(rosenbrock, START, wait_for_resources=True, max_time=2, **options)
    assert (fit.status, fit.nfev) == (remu.Status.MAX_TIME, 0)
    assert "room for 0 of 1 workers" in caplog.text


def test_every_fault_is_recorded_and_the_run_goes_on(tmp_path):
    """One fault for each of the first probes. The log shows how often each was paid for."""

    def hang_in_compiled_code():
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        strays = [subprocess.Popen(["sleep", "600"], start_new_session=apart) for apart in (0, 1)]
        if not (forked := os.fork()):
            time.sleep(600)
        (tmp_path / "strays").write_text(f"{strays[0].pid}\n{strays[1].pid}\n{forked}")
        ctypes.PyDLL(None).sleep(600)

    def killed_once(number):
        if first_time(tmp_path / f"signal-{number}"):
            os.kill(os.getpid(), number)

    faults = [
        (lambda: 1 / 0, "failed", "ZeroDivisionError", 1),
        (lambda: sys.exit(4), "failed", "SystemExit: 4", 1),
        (lambda: os._exit(5), "crashed", "exited with code 5", 1),
        (lambda: ctypes.string_at(0), "crashed", "Segmentation fault", 1),
        (lambda: time.sleep(600), "timeout", "timed out after 2 s", 1),
        (hang_in_compiled_code, "timeout", "timed out after 2 s", 1),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "crashed", "lost 3 times", 3),
        (lambda: killed_once(signal.SIGKILL), "ok", "", 2),
        (lambda: killed_once(signal.SIGTERM), "ok", "", 2),
    ]
    probes = [tuple(row) for row in 0.1 * FOR_A_VECTOR.design_length * np.eye(len(faults))]

    def residuals(x):
        if tuple(x) in probes:
            with (tmp_path / "log").open("a") as log:
                print(probes.index(tuple(x)), file=log)
            faults[probes.index(tuple(x))][0]()
        return x + 1

    fit = remu.least_squares(residuals, np.zeros(len(faults)), workers=3, timeout=2)
    assert fit.success
    history = fit.history.set_index("id").fillna({"error": ""})
    for index, (_, status, error, attempts) in enumerate(faults):
        assert history.status[index + 1] == status
        assert error in history.error[index + 1]
        assert lines_of(tmp_path / "log").count(str(index)) == attempts
    assert [is_alive(int(pid)) for pid in lines_of(tmp_path / "strays")] == [False] * 3


@pytest.mark.parametrize("stored", [True, False])
def test_a_dead_driver_is_restarted_from_the_store(stored, tmp_path, caplog):
    def residuals(x):
        with (tmp_path / "log").open("a") as log:
            print(x.tolist(), file=log)
        if len(lines_of(tmp_path / "log")) >= 8 and first_time(tmp_path / "killed"):
            siblings = psutil.Process().parent().children()
            (driver,) = [p for p in siblings if is_alive(p.pid) and "Driver" in p.cmdline()[0]]
            driver.kill()
        return rosenbrock_residuals(x)

    fit = remu.least_squares(
        residuals, START, workers=2, store=tmp_path / "run" if stored else None
    )
    assert fit.success
    assert "Restarting it from the store" in caplog.text
    assert set(fit.history.status) == {"ok"}
    assert {str(x) for x in points_of(fit).tolist()} == set(lines_of(tmp_path / "log"))
    assert len(lines_of(tmp_path / "log")) <= fit.nfev + 2
