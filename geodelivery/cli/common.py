"""What the commands share: options, and the path from a project file to a written result."""

import enum
import importlib.util
import json
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from geodelivery.model.errors import WARNING, InputWarning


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


def run(
    work: Callable[[Any, Any], Any],
    project_file: Path,
    output: Path,
    changes: list[str] | None,
    as_json: bool,
    reporting: ProgressKind,
    mode: str | None = None,
) -> Any:
    """Load a project, call `work` with it and a progress callback, then write and print the result."""
    from geodelivery.api import load
    from geodelivery.cli.progress import reporter
    from geodelivery.export.geopackage import check_target
    from geodelivery.project.file import parse_changes

    project = load(project_file).changed(parse_changes(changes or ()) | ({"mode": mode} if mode else {}))
    project._inputs.refuse_overwriting(output)
    check_target(output)
    with reporter(reporting) as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        result = work(project, progress)
        progress("Writing", 0.0)
        result.to_file(output)
        _save_chart(result, output.with_suffix(".png"))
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


def _save_chart(result: Any, path: Path) -> None:
    if hasattr(result, "chart") and importlib.util.find_spec("matplotlib"):
        from geodelivery.export.charts import save

        os.environ["MPLBACKEND"] = "Agg"
        if figure := result.chart():
            save(figure, path)


def print_answer(text: str, values: dict[str, Any], as_json: bool) -> None:
    """Print a command's answer in words, or as JSON that holds the words as `text`."""
    print(json.dumps(values | {"text": text}) if as_json else text)


def _unserved(result: Any) -> list[str]:
    deliveries = result.layers.get("deliveries", {})
    if "served_by" not in deliveries:
        return []
    lines = [f"Unserved {row.id}: {row.reason}" for row in deliveries[deliveries["served_by"].isna()].itertuples()]
    hidden = len(lines) - _UNSERVED_SHOWN
    return lines[:_UNSERVED_SHOWN] + [f"... and {hidden} more: see the deliveries layer."] * (hidden > 0)
