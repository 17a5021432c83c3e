"""The commands and their flags. Each imports its work when called, so that --help is quick."""

import atexit
import io
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from remu_dist import __version__
from remu_dist.cli.exit_codes import ExitCode
from remu_dist.errors import InputError, RemuError

app = typer.Typer(
    help="Calibrate and optimize costly simulations, in parallel and without derivatives.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
StoreArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A run's store folder.")]
StoreOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Default: runs/NAME beside NAME.toml.")
]
MaxTimeOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The limit for this invocation.")
]
AddressOption = Annotated[
    str | None, typer.Option(metavar="ADDR", help="Join the Ray cluster at host:port, or auto.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"remu-dist {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None: ...


@app.command()
def init(
    place: Annotated[
        Path, typer.Argument(metavar="[STUDY.toml]", help="The file to write, or a folder for it.")
    ] = Path("study.toml"),
) -> None:
    """Write a commented study to edit."""
    with _errors_as_messages():
        from remu_dist.cli.init import write_starter

        write_starter(place)


@app.command()
def check(study: StudyArgument) -> None:
    """Run one evaluation, and show its inputs, match and misfit."""
    with _errors_as_messages():
        from remu_dist.cli.check import check_study

        raise typer.Exit(check_study(study))


@app.command()
def run(
    study: StudyArgument,
    store: StoreOption = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Evaluations at once.")] = None,
    max_evals: Annotated[
        int | None, typer.Option(metavar="N", help="The budget, over all invocations.")
    ] = None,
    max_time: MaxTimeOption = None,
    address: AddressOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Continue although the study's files have changed.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run a study, or continue it.

    Exits with 0 when finished, 75 when it should be continued, 1 when broken, 2 on bad input.
    """
    flags = {
        "store": store,
        "workers": workers,
        "max_evals": max_evals,
        "max_time": max_time,
        "address": address,
        "force": force,
    }
    with _errors_as_messages():
        from remu_dist.cli.run import run_study

        raise typer.Exit(run_study(study, flags, as_json))


@app.command()
def bench(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN.toml", help="The campaign file.")],
    store: StoreOption = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Runs at once.")] = None,
    max_time: MaxTimeOption = None,
    address: AddressOption = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Run the failed runs again.")
    ] = False,
) -> None:
    """Compare solvers on test problems, or continue doing so. Exit codes are as for run."""
    flags = {"store": store, "workers": workers, "max_time": max_time, "address": address}
    with _errors_as_messages():
        from remu_dist.cli.bench import run_bench

        raise typer.Exit(run_bench(campaign, flags, retry_failed))


@app.command()
def status(store: StoreArgument) -> None:
    """Show how a live or ended run stands."""
    with _errors_as_messages():
        from remu_dist.cli.status import show_status

        show_status(store)


@app.command()
def export(
    store: StoreArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .jsonl file to write.")],
) -> None:
    """Write every evaluation to CSV or JSON Lines."""
    with _errors_as_messages():
        from remu_dist.cli.export import export_history

        export_history(store, out)


@app.command()
def report(
    store: StoreArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="An .html file to write.")],
) -> None:
    """Write one self-contained page about a live or ended run."""
    with _errors_as_messages():
        from remu_dist.cli.report import write_report

        write_report(store, out)


@contextmanager
def _errors_as_messages() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a batch job's locale may know only ASCII
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except RemuError as error:
        print(f"remu: {error}", file=sys.stderr)
        code = ExitCode.BAD_INPUT if isinstance(error, InputError) else ExitCode.BROKEN
        raise typer.Exit(code) from None
    except KeyboardInterrupt:
        raise typer.Exit(ExitCode.CONTINUE) from None
    finally:  # registered last, so run first: one Ctrl-C too many must not break Ray's exit hooks
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)
