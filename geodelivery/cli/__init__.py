"""The command line. Libraries are imported inside the commands, so that help comes at once."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated, Any

import typer

from geodelivery import __version__
from geodelivery.cli import analyses, file_commands, json_descriptions, plans, studies
from geodelivery.errors import InputError, printable

_OBJECTS_PER_COLLECTION = 20_000

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    plans.demo,
    file_commands.init,
    plans.plan,
    plans.check,
    file_commands.export,
    file_commands.keep,
    plans.retime,
    plans.replan,
    analyses.surface,
    analyses.reach,
    analyses.corridors,
    analyses.paths,
    studies.locate,
    studies.year,
    analyses.exposure,
    studies.robust,
    studies.sweep,
    studies.compare,
    studies.front,
    file_commands.orders,
):
    app.command()(command)
app.command(hidden=True)(json_descriptions.schema)
app.command(hidden=True)(json_descriptions.describe)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"geodelivery {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan parcel delivery by trucks and drones on real maps."""


def _terminate(*_: Any) -> None:
    raise SystemExit(1)  # Unwinding removes a half-written draft.


def spare_the_collector() -> None:
    """Make the garbage collector run less often.

    The libraries' 200,000 objects are no garbage. Searching them, also at exit, would add a second to each run.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def main() -> None:
    """Exit with 2 for bad input and 1 for any other failure. GEODELIVERY_DEBUG=1 shows the traceback."""
    spare_the_collector()
    signal.signal(signal.SIGTERM, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="geodelivery")
    except Exception as error:
        if os.environ.get("GEODELIVERY_DEBUG"):
            raise
        expected = isinstance(error, InputError | OSError | ImportError)
        print(printable(f"Error: {error}" if expected else f"Error: {type(error).__name__}: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
