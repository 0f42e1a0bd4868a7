"""What the commands share: options, and the path from a project file to a written result."""

import enum
import importlib.util
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from geodelivery.errors import WARNING, InputWarning, one_line, printable


class ProgressKind(enum.StrEnum):
    auto = "auto"
    json = "json"
    none = "none"


ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project file.", show_default=False)]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's GeoPackage.", show_default=False)]
Output = Annotated[Path, typer.Option("--output", "-o", help="The GeoPackage to write.")]
Mode = Annotated[str | None, typer.Option(help="A mode in place of the project's own.")]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the project file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
Reporting = Annotated[ProgressKind, typer.Option("--progress", help="Bars on a terminal, JSON lines, or nothing.")]

_UNSERVED_SHOWN = 5
_WITH_CHART = {"mothership", "dispatch", "robust", "study", "locate", "year", "exposure"}


class Task(NamedTuple):
    """What a command does.

    `work` is called with a project and a progress callback. The rest says what it will write, and read.
    """

    work: Callable[[Any, Any], Any]
    kind: str = "plan"
    rasters: bool = False
    reads_too: Callable[[Any], Iterable[Any]] = lambda project: ()


def run(
    task: Task,
    project_file: Path,
    output: Path,
    changes: list[str] | None,
    as_json: bool,
    reporting: ProgressKind,
    mode: str | None = None,
) -> Any:
    """Load a project, do a task with it, then write and print the result."""
    from geodelivery.api import load
    from geodelivery.cli.progress_and_stop import reporter
    from geodelivery.export.files import result_files as outputs
    from geodelivery.export.files.write_guard import Guard
    from geodelivery.project.project_file import parse_changes

    project = load(project_file).changed(parse_changes(changes or ()) | ({"mode": mode} if mode else {}))
    target = outputs.Output(output, Guard((*project._inputs.files, *task.reads_too(project))))
    kinds = [task.kind, *(("plan", "map", project.settings.mode) if task.kind in ("plan", "robust", "replan") else ())]
    kinds += ["study"] * (task.kind == "locate" and project.settings.locate.confirm > 0)
    has_chart = bool(_WITH_CHART & set(kinds)) and importlib.util.find_spec("matplotlib") is not None
    target.check(kinds, chart=has_chart, rasters=task.rasters)
    with reporter(reporting) as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        result = task.work(project, progress)
        progress("Writing", 0.0)
        target.write(replace(result._parts(), chart=_chart(result) if has_chart else None))
    summary = result.to_dict()
    for note in (summary["notes"] or "").splitlines():
        if reporting == "json":
            print(json.dumps({"note": note}), file=sys.stderr)
        elif not note.startswith(WARNING):
            print(f"Note: {note}", file=sys.stderr)
        elif as_json or not sys.stdout.isatty():  # On a terminal it heads the summary just below.
            print(note, file=sys.stderr)
    print_answer(
        str(result) if as_json else "\n".join([str(result), *_unserved(result), f"Wrote {output}"]), summary, as_json
    )
    return result


def _chart(result: Any) -> bytes | None:
    from geodelivery.export.charts import png

    os.environ["MPLBACKEND"] = "Agg"
    figure = result.chart()
    return png(figure) if figure else None


def print_answer(text: str, values: dict[str, Any], as_json: bool) -> None:
    """Print a command's answer in words, or as JSON that holds the words as `text`."""
    print(json.dumps(values | {"text": text}) if as_json else printable(text))


def _unserved(result: Any) -> list[str]:
    from geodelivery.export.layers.replanned import unserved

    if "served_by" not in result.layers.get("deliveries", {}):
        return []
    lines = [one_line(f"Unserved {row.id}: {row.reason}") for row in unserved(result.layers).itertuples()]
    hidden = len(lines) - _UNSERVED_SHOWN
    return lines[:_UNSERVED_SHOWN] + [f"... and {hidden} more: see the deliveries layer."] * (hidden > 0)
