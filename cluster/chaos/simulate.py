"""Chained Rosenbrock residuals, slow and unreliable, with a log of its own to audit the store by.

Usage: simulate.py LOG X...
"""

import json
import os
import random
import socket
import sys
import time
from itertools import pairwise
from pathlib import Path

FAILURE_SHARE = 0.2

log, x = Path(sys.argv[1]), [float(word) for word in sys.argv[2:]]


def write(event, **details):
    entry = {"event": event, "x": x, "time": time.time(), "host": socket.gethostname(), **details}
    with log.open("a") as file:
        file.write(json.dumps(entry) + "\n")


write("start")
luck = random.Random(repr(x))  # seeded by the point, so a repeat has the same fate
time.sleep(luck.uniform(0.2, 0.6))
if luck.random() < FAILURE_SHARE:
    write("end", residuals=None)
    print("the solver blew up", file=sys.stderr, flush=True)
    luck.choice([sys.exit, os.abort, lambda: print("NaN")])()
else:
    residuals = [each for a, b in pairwise(x) for each in (10 * (b - a * a), 1 - a)]
    write("end", residuals=residuals)
    print(*residuals)
