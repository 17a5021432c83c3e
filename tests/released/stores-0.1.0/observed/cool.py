# The store holds a digest of this file: never edit it.
# ruff: noqa
# fmt: off
import json, math, os, pathlib, sys

scratch = pathlib.Path(os.environ["RELEASED_SCRATCH"])
rate, room = map(float, pathlib.Path(sys.argv[1]).read_text().split())
with open(scratch / "calls", "a") as calls:
    print(json.dumps([rate, room]), file=calls)
drift = 1000 * (scratch / "drift").exists()
rows = [f"{t};{room + (90 - room) * math.exp(-rate * t) + drift!r}" for t in range(0, 55, 5)]
pathlib.Path("simulated.csv").write_text("\n".join(["t;T", *rows]))
