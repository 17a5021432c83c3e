"""The `remu` command in real subprocesses, each with a private Ray of its own."""

import csv
import ipaddress
import json
import os
import pty
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest
from problems import PINENE, START, rosenbrock_residuals
from processes import REMU, is_alive, lines_of, recorded, until

import remu_dist as remu


def remu_command(*words, **options):
    return subprocess.run([*REMU, *map(str, words)], capture_output=True, text=True, **options)


def test_pinene_end_to_end(tmp_path):
    folder, home, long = (tmp_path / name for name in ("é study", "home", "t" * 70))
    shutil.copytree(PINENE, folder, ignore=shutil.ignore_patterns("runs"))
    home.mkdir()
    long.mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"HOME": str(home), "TMPDIR": str(long)}}
    command = ("run", "é study/study.toml", "--json")

    short = remu_command(*command, "--max-evals", 10, **options)
    assert short.returncode == 0, short.stderr
    assert json.loads(short.stdout)["status"] == "max_evals"

    whole = remu_command(*command, **options)
    answer = json.loads(whole.stdout)
    assert answer["fun"] == pytest.approx(19.87217, abs=1e-5)
    published = [5.9258e-5, 2.9634e-5, 2.0473e-5, 2.7447e-4, 3.9979e-5]
    assert list(answer["parameters"].values()) == pytest.approx(published, rel=1e-4)
    assert (answer["success"], whole.returncode) == (True, 0)
    assert answer["nfev"] == recorded(folder / "runs" / "study") < 150
    assert "evaluations 10/300" in whole.stderr
    assert "\x1b" not in whole.stderr
    assert not list(home.iterdir())

    again = remu_command(*command[:2], **options)
    assert "nothing was evaluated" in again.stderr
    assert "19.87216" in again.stdout
    assert "k4" in again.stdout

    (folder / "observed.csv").write_text(
        (folder / "observed.csv").read_text().replace("88.35", "88")
    )
    changed = remu_command(*command, **options)
    assert changed.returncode == 1
    assert "file observed.csv: was sha256:" in changed.stderr
    assert "Traceback" not in changed.stderr


MODEL = """
import os, pathlib, subprocess, time

def simulate(p):
    print("chatter")
    held = pathlib.Path("hold").exists()
    child = subprocess.Popen(["sleep", "600"], start_new_session=True).pid if held else 0
    with open("log", "a") as log:
        print(p["a"], p["b"], child, file=log)
    while pathlib.Path("hold").exists():
        time.sleep(0.05)
    return (p["a"] - 2) ** 2 + (p["b"] + 1) ** 2
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "s.toml").write_text(
        '[simulation]\nfunction = "model.py:simulate"\n'
        "[parameters]\na = { start = 1 }\nb = { start = 1 }\n"
        "[run]\nstore = 'run'\ngrace = 600\n"
    )
    return tmp_path / "s.toml"


@contextmanager
def holding(study, workers=2):
    """A job with every worker in mid-evaluation. None of its processes may outlive it."""
    study.with_name("hold").touch()
    command = [*REMU, "run", study, "--workers", str(workers), "--json"]
    with (
        study.with_name("stderr").open("w") as stderr,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, process_group=0) as job,
    ):
        try:
            until(lambda: len(lines_of(study.with_name("log"))) == workers)
            family = psutil.Process(job.pid).children(recursive=True)
            yield job
        finally:
            job.kill()
    until(lambda: not any(is_alive(process.pid) for process in family), 20)


def signal_and_wait_for_notice(job, study, number):
    os.killpg(job.pid, number)  # the whole group, as a terminal or a batch system does
    until(lambda: "Stopping" in study.with_name("stderr").read_text())


def test_the_private_ray_is_on_loopback_and_wants_a_token(study):
    with holding(study) as job:
        caller, addresses = psutil.Process(job.pid), set()
        for process in [caller, *caller.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                for connection in process.net_connections():
                    addresses |= {end for end in (connection.laddr, connection.raddr) if end}
        hosts = [ipaddress.ip_address(host.removeprefix("::ffff:")) for host, _ in addresses]
        assert len(hosts) > 5
        assert all(host.is_loopback for host in hosts), addresses

        (server,) = [child for child in caller.children() if child.name() == "gcs_server"]
        port = next(c.laddr.port for c in server.net_connections() if c.status == "LISTEN")
        knock = (
            f"import ray; ray._raylet.GcsClient('127.0.0.1:{port}').get_all_node_info(timeout=5)"
        )

        def knock_with(token):
            environment = os.environ | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}
            return subprocess.run([REMU[0], "-c", knock], env=environment, capture_output=True)

        assert knock_with(server.environ()["RAY_AUTH_TOKEN"]).returncode == 0
        assert b"Authentication" in knock_with("wrong").stderr
        job.terminate()
        study.with_name("hold").unlink()
        job.wait()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_first_signal_records_what_is_running(study, number):
    with holding(study) as job:
        signal_and_wait_for_notice(job, study, number)
        study.with_name("hold").unlink()
        answer = json.loads(job.stdout.read())
        assert (job.wait(), answer["status"], answer["nfev"]) == (75, "interrupted", 2)
    assert f"To continue: remu run {study}" in study.with_name("stderr").read_text()
    assert len(lines_of(study.with_name("log"))) == 2


def test_the_second_signal_stops_at_once(study):
    with holding(study) as job:
        signal_and_wait_for_notice(job, study, signal.SIGINT)
        until(lambda: os.killpg(job.pid, signal.SIGINT) or job.poll() is not None)
    assert remu.load(study.with_name("run")).status is remu.Status.INTERRUPTED
    assert "Traceback" not in study.with_name("stderr").read_text()


def test_the_grace_period_ends(study):
    study.write_text(study.read_text().replace("grace = 600", "grace = 0.5"))
    with holding(study) as job:
        job.terminate()
        assert (json.loads(job.stdout.read())["nfev"], job.wait()) == (0, 75)


def test_four_in_flight_at_a_sigkill_are_run_again_once(study):
    store = study.with_name("run")
    with holding(study, workers=4):
        live = remu_command("status", store).stdout
        assert "Status: running" in live
        assert live.count(f"{socket.gethostname()}:") == 4
        assert "in use by process" in remu_command("run", study).stderr
    assert "cut off" in remu_command("status", store).stdout
    study.with_name("hold").unlink()

    answer = json.loads(remu_command("run", study, "--json", "--workers", 2).stdout)
    assert answer["parameters"] == pytest.approx({"a": 2, "b": -1})
    assert set(remu.load(store).history.status) == {"ok"}
    points = [line.rpartition(" ")[0] for line in lines_of(study.with_name("log"))]
    assert [points.count(point) for point in points[:4]] == [2] * 4
    assert len(points) == answer["nfev"] + 4


def test_a_terminal_gets_a_live_line_and_the_pool_fits_the_allocation(study):
    screen, terminal = pty.openpty()
    environment = os.environ | {"SLURM_CPUS_PER_TASK": "1", "TERM": "xterm"}
    with subprocess.Popen(
        [*REMU, "run", study], stdout=terminal, stderr=terminal, env=environment
    ) as job:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert job.returncode == 0
    assert b"\x1b[2K" in shown
    assert b"busy 0/1 | failures 0" in shown


def test_a_broken_simulation_exits_with_1(study):
    study.with_name("model.py").write_text("def simulate(p): raise OSError('[red]no licence')")
    answer = remu_command("run", study, "--json")
    assert answer.returncode == 1
    assert json.loads(answer.stdout)["fun"] is None
    assert "The first of them: OSError: [red]no licence" in answer.stderr


def test_an_address_where_nothing_listens(study):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        answer = remu_command("run", study, "--address", f"127.0.0.1:{unused.getsockname()[1]}")
    assert answer.returncode == 1
    assert "remu: address: cannot join a Ray cluster" in answer.stderr


@pytest.fixture
def finished(tmp_path):
    formula = type("=HYPERLINK", (Exception,), {"__module__": "builtins"})

    def residuals(x):
        if list(x) == START:
            raise formula("\x1b[31m")
        return rosenbrock_residuals(x)

    return remu.least_squares(residuals, START, store=tmp_path, max_evals=9, names=["a,b", "[c]"])


def test_status_of_a_finished_run(finished, tmp_path):
    shown = remu_command("status", tmp_path).stdout
    for part in (
        "Status: max_evals",
        "8 ok, 1 failed",
        f"{finished.fun:.10g}",
        "[c]",
        "=HYPERLINK",
    ):
        assert part in shown
    assert "\x1b" not in shown


def test_export_keeps_every_digit_and_makes_no_formulas(finished, tmp_path):
    for name in ("out.csv", "out.jsonl"):
        assert remu_command("export", tmp_path, "--out", tmp_path / name).returncode == 0
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    objects = [json.loads(line) for line in lines_of(tmp_path / "out.jsonl")]
    for records in (rows, objects):
        assert [float(record["param_a,b"]) for record in records] == list(
            finished.history["param_a,b"]
        )
    assert rows[0]["error"].startswith("'=HYPERLINK")
    assert (objects[0]["value"], objects[0]["error"][0]) == (None, "=")
    assert [float(rows[5][f"residual_{index}"]) for index in (0, 1)] == objects[5]["residuals"]
    refused = remu_command("export", tmp_path, "--out", tmp_path / "results.sqlite")
    assert (refused.returncode, recorded(tmp_path)) == (2, 9)
