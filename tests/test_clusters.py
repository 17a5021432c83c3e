"""Several hosts, and MPI. These need system packages, and the hosts need root."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from processes import REMU

ROOT = Path(__file__).parents[1]
NAMESPACES = ROOT / "cluster" / "namespaces.sh"


def can_make_hosts():
    tools = shutil.which("ip") and shutil.which("unshare")
    return (
        tools and os.geteuid() == 0 and not subprocess.run(["unshare", "-nmu", "true"]).returncode
    )


needs_hosts = pytest.mark.skipif(not can_make_hosts(), reason="needs root and iproute2")


@needs_hosts
@pytest.mark.timeout(480)
def test_chaos_loses_nothing():
    command = [sys.executable, ROOT / "cluster/chaos/run.py", "--kills", "2"]
    report = json.loads(subprocess.check_output(command))
    assert set(report["breaches"].values()) == {0}
    assert report["figures"]["hosts"] == 3
    assert report["figures"]["failed"] > 0
    assert report["figures"]["repeated"] > 0


LATE_GPU = """
import os, subprocess, sys, ray, remu_dist as remu
sys.path.insert(0, os.environ["HEAD_ONLY"])
import model

subprocess.run(["sh", "-c", "until ray health-check --address 10.77.0.1:6379; do sleep 1; done"])
ray.init("10.77.0.1:6379")
print("joined", flush=True)
fit = remu.least_squares(
    model.residuals, [1.0], workers=1, resources={"GPU": 1, "licence": 1}, wait_for_resources=True
)
print(fit.x[0].round(6), *{name.split(":")[0] for name in fit.history.worker})
"""


@needs_hosts
def test_a_late_gpu_node_that_cannot_see_the_users_module(tmp_path):
    (tmp_path / "model.py").write_text(
        "import os\ndef residuals(x):\n    assert not os.path.exists(__file__)\n"
        "    return x - 3 - int(os.environ['CUDA_VISIBLE_DEVICES'])"
    )
    name = f"late{os.getpid()}"
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "HEAD_ONLY": str(tmp_path),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": os.urandom(16).hex(),
    }
    started = []

    def start(action, *words, **options):
        command = [NAMESPACES, action, name, *words]
        started.append(subprocess.Popen(command, env=environment, text=True, **options))
        return started[-1]

    try:
        assert start("up", "2").wait() == 0
        assert not subprocess.check_output(["ip", "-n", f"{name}-1", "route", "show", "default"])
        start("ray", "1", "--num-cpus", "2")
        job = start("run", "1", sys.executable, "-c", LATE_GPU, stdout=subprocess.PIPE)
        assert "joined\n" in job.stdout
        start("ray", "2", "--num-cpus", "1", "--num-gpus", "1", "--resources", '{"licence": 1}')
        assert job.stdout.read().splitlines()[-1] == f"3.0 {name}-2"
    finally:
        start("down").wait()
        for process in started:
            process.communicate()


@pytest.mark.skipif(not shutil.which("mpicc"), reason="needs Open MPI")
def test_each_evaluation_may_be_an_mpi_job(tmp_path):
    shutil.copytree(ROOT / "examples/mpi", tmp_path / "mpi", ignore=shutil.ignore_patterns("runs"))
    subprocess.run(
        ["mpicc", "-O2", "heat.c", "-o", "heat", "-lm"], cwd=tmp_path / "mpi", check=True
    )
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    printed = subprocess.check_output(
        [*REMU, "run", tmp_path / "mpi/study.toml", "--json"], env=os.environ | as_root
    )
    found = json.loads(printed)["parameters"]
    assert found == pytest.approx({"diffusivity": 0.02, "loss": 0.3}, rel=1e-3)
