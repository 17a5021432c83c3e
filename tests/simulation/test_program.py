"""External programs, run for real."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from processes import is_alive, lines_of, until

from remu_dist.simulation.evaluate import evaluate
from remu_dist.simulation.program import run_program
from remu_dist.simulation.workspace import File, Workspace


def run(tmp_path, *command, timeout=None):
    def simulation(_):
        with Workspace({"data/a": File(b"input", False)}, {}, tmp_path).fresh({}) as folder:
            run_program(command, folder)
            return 0

    return evaluate(simulation, np.zeros(1), "here", timeout)


def kept(tmp_path):
    return list((tmp_path / "work").iterdir())


def test_arguments_reach_no_shell_and_the_folder_is_fresh(tmp_path):
    check = 'test "$1" = "\\$(exit 1); *" && test ! -e old && touch old && grep input data/a'
    for _ in range(2):
        assert run(tmp_path, "sh", "-c", check, "sh", "$(exit 1); *").verdict == "ok"
    assert not kept(tmp_path)


@pytest.mark.parametrize(
    ("command", "error"),
    [
        (["sh", "-c", "seq 9999 >&2; echo bad mesh >&2; exit 3"], "exit code 3\nEnd of stderr:"),
        (["sh", "-c", "echo bad mesh; exit 1"], "exit code 1\nEnd of stdout:\nbad mesh"),
        (["sh", "-c", "kill -SEGV $$"], "killed by signal 11 (Segmentation fault)"),
        (["./absent"], "cannot start ./absent: No such file"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_its_folder(command, error, tmp_path):
    outcome = run(tmp_path, *command)
    (folder,) = kept(tmp_path)
    assert outcome.verdict == "failed"
    assert outcome.error.startswith(error)
    assert outcome.error.endswith(f"Kept folder: {folder}")
    assert len(outcome.error) < 3000


@pytest.mark.parametrize("name", ["KILL", "TERM"])
def test_a_program_killed_from_outside_is_lost_not_failed(name, tmp_path):
    assert run(tmp_path, "sh", "-c", f"kill -{name} $$").verdict == "lost"


def test_an_exit_code_caused_by_the_end_of_the_job_is_lost_too(tmp_path):
    assert run(tmp_path, "sh", "-c", "kill -TERM $PPID; sleep 0.2; exit 143").verdict == "lost"


def family(tmp_path, then):
    """A wrapper whose grandchild leaves its session and its environment behind."""
    pids = tmp_path / "pids"
    return pids, f"(setsid env -i sleep 600 & echo $! >> {pids}); echo $$ >> {pids}; {then}"


@pytest.mark.parametrize(("then", "verdict"), [("sleep 600", "timeout"), ("true", "ok")])
def test_no_process_outlives_its_evaluation(then, verdict, tmp_path):
    pids, script = family(tmp_path, then)
    assert run(tmp_path, "sh", "-c", script, timeout=2).verdict == verdict
    assert [is_alive(int(pid)) for pid in lines_of(pids)] == [False, False]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_no_process_or_folder_outlives_its_worker(number, tmp_path):
    pids, script = family(tmp_path, "sleep 600")
    (folder := tmp_path / "attempt").mkdir()
    worker = (
        "import pathlib, signal, sys; from remu_dist.simulation.program import run_program; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "run_program(['sh', '-c', sys.argv[1]], pathlib.Path(sys.argv[2]))"
    )
    with subprocess.Popen([sys.executable, "-c", worker, script, folder], process_group=0) as job:
        until(lambda: len(lines_of(pids)) == 2)
        os.killpg(job.pid, number)
    until(lambda: not any(is_alive(int(pid)) for pid in lines_of(pids)) and not folder.exists(), 20)


def test_a_time_out_keeps_its_folder_and_its_last_words(tmp_path):
    outcome = run(tmp_path, "sh", "-c", "echo stuck at step 7; sleep 600", timeout=1)
    (folder,) = kept(tmp_path)
    assert outcome.error.endswith(f"stuck at step 7\nKept folder: {folder}")
    assert (outcome.verdict, (folder / "data/a").exists()) == ("timeout", True)
