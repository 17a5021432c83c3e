"""`remu init`."""

import shlex
from importlib.resources import files
from pathlib import Path

from remu_dist.errors import InputError, RemuError

STARTER = files("remu_dist.study") / "starter"
EXAMPLE = "remu-example"


def write_starter(place: Path) -> None:
    """The study runs as it stands, on a small example beside it. No file is ever overwritten."""
    study = place if place.suffix.lower() == ".toml" else place / "study.toml"
    try:
        if study.exists():
            raise InputError(f"{study} exists already; name another file or folder")
        (example := study.parent / EXAMPLE).mkdir(parents=True, exist_ok=True)
        for source in (STARTER / EXAMPLE).iterdir():
            if source.is_file() and not (example / source.name).exists():
                (example / source.name).write_bytes(source.read_bytes())
        study.write_bytes((STARTER / "study.toml").read_bytes())
    except OSError as error:
        raise RemuError(f"cannot write {study}: {error.strerror}") from None
    print(f"Wrote {study}, and in {example} a small simulator for it to run until you edit it.")
    print(f"Next: remu check {shlex.quote(str(study))}")
