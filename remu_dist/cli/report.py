"""`remu report`."""

from pathlib import Path

from remu_dist.cli.files import replacing
from remu_dist.errors import mistake
from remu_dist.report.page import page_of
from remu_dist.store.reader import read_series, read_store


def write_report(folder: Path, out: Path) -> None:
    if out.suffix.lower() not in {".html", ".htm"}:
        raise mistake("--out", str(out), "a file name that ends in .html")
    page = page_of(folder.resolve().name, read_store(folder), read_series(folder))
    with replacing(out) as file:
        file.write(page)
    print(f"Wrote {out}")
