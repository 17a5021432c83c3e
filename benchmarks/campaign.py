"""The wall-clock time of one CPU-bound campaign on one worker and on two, start-up included."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

CAMPAIGN = """
[solvers]
default = {}
paper = { preset = "paper" }
simple = { preset = "paper-simple" }
"""

if __name__ == "__main__":
    seconds = {}
    for workers in ("1", "2"):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "campaign.toml")).write_text(CAMPAIGN)
            command = [sys.executable, "-m", "remu_dist", "bench", path, "--workers", workers]
            before = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            seconds[workers] = time.perf_counter() - before
    one, two = seconds.values()
    print(f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f} times as fast")
