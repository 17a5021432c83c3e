# The store holds a digest of this file: never edit it.
# ruff: noqa
# fmt: off
import json, math, os, pathlib

def height(parameters):
    scratch = pathlib.Path(os.environ["RELEASED_SCRATCH"])
    a, b = parameters["a"], parameters["b"]
    with open(scratch / "calls", "a") as calls:
        print(json.dumps([a, b]), file=calls)
    value = 4 - math.cosh(a - 1) - (b + 2) ** 2 - 1000 * (scratch / "drift").exists()
    pathlib.Path("run.log").write_text(f"height = 0\nheight = {value!r}\n")
