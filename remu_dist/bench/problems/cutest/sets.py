"""The sets `hs`, `linear` and `other`, with names like "hs/HS71"."""

import importlib.metadata
import json
from functools import partial
from pathlib import Path
from typing import Any

from remu_dist.bench.problems.cutest import source
from remu_dist.bench.problems.linear import projected
from remu_dist.bench.problems.problem import Problem
from remu_dist.config.imports import digest
from remu_dist.errors import InputError

PREFIXES = ("hs/", "linear/", "other/")
REFERENCES = Path(__file__).with_name("references.json")


def references() -> dict[str, dict[str, Any]]:
    return dict(json.loads(REFERENCES.read_text(encoding="utf-8")))


def version(key: str) -> str:
    """Of all that defines the problems."""
    try:
        return f"{importlib.metadata.version('optiprofiler')} {digest(REFERENCES.read_bytes())}"
    except importlib.metadata.PackageNotFoundError:
        raise InputError(
            f"{key}: the constrained problems come from optiprofiler, which is not installed. Run "
            '`pip install optiprofiler`, or `pip install ".[cutest]"` in the remu-dist folder.'
        ) from None


def cutest_problem(name: str) -> Problem:
    own, known = name.partition("/")[2], references()[name]
    x0, bounds, constraints, limits = source.statement(own)
    return Problem(
        name,
        projected(x0, bounds, constraints),  # some start outside their bounds
        value=partial(source.pair if limits else source.value, own),
        best=known["best"],
        bounds=bounds,
        constraints=constraints,
        limits=limits,
        limit_scales=known["limit_scales"] or None,
    )
