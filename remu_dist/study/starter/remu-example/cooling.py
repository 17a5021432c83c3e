"""A stand-in for your simulator: a cup that cools from 90 °C."""

import math
import sys
from pathlib import Path

lines = Path(sys.argv[1]).read_bytes().splitlines()
rate, room = (float(line.split()[0]) for line in lines if line.strip())
times = [quarter / 4 for quarter in range(241)]
rows = [f"{time},{room + (90 - room) * math.exp(-rate * time)}" for time in times]
Path("simulated.csv").write_text("\n".join(["minutes,celsius", *rows, ""]))
