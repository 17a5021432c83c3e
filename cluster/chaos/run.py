"""Abuse a calibration on three namespace hosts, then check that nothing was lost. It needs root.

A fifth of the evaluations fail. Workers are killed, one node is lost and another added, and the
whole job, Ray included, is killed again and again. Only the head can see the study and the store.
"""

import argparse
import json
import os
import random
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from audit import audit, read_log

import remu_dist as remu

HERE = Path(__file__).absolute().parent
PARAMETERS = [f"x{index}" for index in range(16)]
WORKERS_PER_HOST = 2
WORKERS = 2 * WORKERS_PER_HOST
HEAD = "10.77.0.1:6379"


class Chaos:
    def __init__(self, folder, seed):
        self.name, self.rng = f"chaos{os.getpid()}", random.Random(seed)
        self.home, self.log, self.output = folder / "head", folder / "log", folder / "output"
        self.hosts, self.processes, self.histories = [1, 2], [], []
        self.workers_killed = self.interrupted = 0
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "HEAD_ONLY": str(self.home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        self.write_study()

    def write_study(self):
        self.home.mkdir()
        shutil.copy(HERE / "simulate.py", self.home)
        values = [f"{{{{ {name} }}}}" for name in PARAMETERS]
        command = json.dumps(["{python}", "-S", "simulate.py", str(self.log), *values])
        parameters = "".join(f"{name} = {{ start = 0 }}\n" for name in PARAMETERS)
        (self.home / "study.toml").write_text(
            f'[simulation]\ncommand = {command}\nfiles = ["simulate.py"]\n'
            f"[parameters]\n{parameters}"
            f'[run]\nworkers = {WORKERS}\naddress = "{HEAD}"\nstore = "run"\n'
        )

    def namespaces(self, action, *words):
        command = [HERE.parent / "namespaces.sh", action, self.name, *map(str, words)]
        with self.output.open("a") as output:
            process = subprocess.Popen(command, env=self.environment, stdout=output, stderr=output)
        self.processes.append(process)
        return process

    def start_node(self, host):
        self.namespaces("ray", host, "--num-cpus", WORKERS_PER_HOST)

    def start_job(self):
        for host in self.hosts:
            self.start_node(host)
        probe = f"until ray health-check --address {HEAD} 2> /dev/null; do sleep 1; done"
        self.job = self.namespaces(
            "run", 1, "sh", "-c", f'{probe}; exec remu run "$0"', self.home / "study.toml"
        )

    def wait_for(self, starts, host=None):
        """Until the simulation has started so many more times, there or anywhere."""

        def count():
            hosts = [entry["host"] for entry in read_log(self.log) if entry["event"] == "start"]
            return hosts.count(f"{self.name}-{host}") if host else len(hosts)

        goal, deadline = count() + starts, time.monotonic() + 180
        while count() < goal:
            if self.job.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"The job ended or stalled early:\n{self.output.read_text()[-5000:]}")
            time.sleep(0.05)

    def kill_a_worker(self):
        listings = (["ip", "netns", "pids", f"{self.name}-{host}"] for host in self.hosts)
        pids = [
            int(pid) for command in listings for pid in subprocess.check_output(command).split()
        ]
        for pid in self.rng.sample(pids, len(pids)):
            with suppress(psutil.Error):
                if "ray::Worker" in " ".join(psutil.Process(pid).cmdline()):
                    psutil.Process(pid).kill()
                    self.workers_killed += 1
                    self.interrupted += 1
                    return

    def swap_a_node(self):
        self.wait_for(1, host=2)
        self.namespaces("kill", 2).wait()
        self.interrupted += WORKERS_PER_HOST
        self.hosts = [1, 3]
        self.start_node(3)
        self.wait_for(1, host=3)

    def kill_the_job(self):
        self.namespaces("kill", *self.hosts).wait()
        self.interrupted += WORKERS
        self.histories.append(remu.load(self.home / "run").history)

    def disturb(self, number):
        self.wait_for(self.rng.randint(1, 4))
        if number == 1:
            self.swap_a_node()
        else:
            self.kill_a_worker()
            self.wait_for(self.rng.randint(1, 6))
        time.sleep(self.rng.uniform(0, 0.6))

    def run(self, kills):
        for number in range(kills):
            self.start_job()
            if number % 4 == 3:  # at any moment from the start, perhaps before Ray is up
                time.sleep(self.rng.uniform(0, 10))
            else:
                self.disturb(number)
            self.kill_the_job()
            print(f"kill {number + 1}: {len(self.histories[-1])} recorded", file=sys.stderr)
        self.start_job()
        self.job.wait(timeout=600)
        result = remu.load(self.home / "run")
        figures, breaches = audit(
            result, self.histories, read_log(self.log), self.interrupted, WORKERS
        )
        return {"job kills": kills, "worker kills": self.workers_killed, **figures}, breaches


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=12, help="of the whole job; 2 or more")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="remu-chaos-") as folder:
        chaos = Chaos(Path(folder), arguments.seed)
        try:
            if chaos.namespaces("up", 3).wait():
                sys.exit(f"Cannot make the hosts: {chaos.output.read_text()}")
            figures, breaches = chaos.run(arguments.kills)
        finally:
            chaos.namespaces("down").wait()
    print(json.dumps({"figures": figures, "breaches": breaches}, indent=2))
    sys.exit(any(breaches.values()))


if __name__ == "__main__":
    main()
