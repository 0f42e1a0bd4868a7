"""Commands that write other files than plans."""

import enum
import sys
from pathlib import Path
from typing import Annotated

import typer

from geodelivery.cli.common import AsJson, PlanFile, ProgressKind, Reporting, print_answer
from geodelivery.errors import InputError, printable


def orders(
    area: Annotated[Path, typer.Argument(help="A polygon layer that the orders lie in.", show_default=False)],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file to write.")] = Path("orders.csv"),
    count: Annotated[int, typer.Option(help="How many orders.")] = 200,
    hours: Annotated[float, typer.Option(help="They are placed within this time from the start.")] = 8.0,
    premium: Annotated[float, typer.Option(help="The share of premium orders.")] = 0.15,
    seed: Annotated[int, typer.Option(help="The same seed gives the same orders.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Make up orders inside an area, to try the dispatch mode with."""
    from geodelivery.export.files import provenance
    from geodelivery.export.files.write_guard import Guard
    from geodelivery.project.starting.sample_orders import generate_orders

    if output.exists() or output.suffix.lower() != ".csv":
        raise InputError(f"{output}: give a new name that ends in .csv. Real orders are never overwritten.")
    made = generate_orders(area, count, hours=hours, premium=premium, seed=seed)
    rows = made.drop(columns="geometry").assign(lon=made.geometry.x.round(7), lat=made.geometry.y.round(7))
    with Guard() as guard:
        guard.write(output, rows.to_csv(index=False).encode(), provenance.never)
    print_answer(f"Wrote {output}", {"orders": count}, as_json)


class Format(enum.StrEnum):
    html = "html"
    qgc = "qgc"
    gpx = "gpx"
    csv = "csv"
    pages = "pages"


class Autopilot(enum.StrEnum):
    px4 = "px4"
    ardupilot = "ardupilot"


def export(
    plan_file: PlanFile,
    to: Annotated[
        Format, typer.Option(help="A report, QGroundControl missions, truck routes, run sheets, or drivers' pages.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="A file for html and gpx, and otherwise a folder.")],
    autopilot: Annotated[Autopilot | None, typer.Option(help="The one that is to fly the missions.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a checked plan for those who carry it out: a report, missions, routes, run sheets or drivers' pages."""
    from geodelivery.export.text.summary_text import counted
    from geodelivery.project.saved_plans import export_saved

    files, notes = export_saved(plan_file, to.value, output, autopilot and autopilot.value)
    for note in notes:
        print(printable(note), file=sys.stderr)
    held = counted(len(files), "mission" if to.value == "qgc" else "file")
    wrote = f"Wrote {output} ({held})" if output.is_dir() else f"Wrote {output}"
    text = "\n".join([*notes, wrote]) if as_json else wrote
    print_answer(text, {"files": list(map(str, files)), "notes": "\n".join(notes)}, as_json)


def init(
    folder: Annotated[Path, typer.Argument(help="The folder that holds your files.")] = Path("."),
    place: Annotated[
        str | None, typer.Option(help="A town or a county, whose open data the project downloads.")
    ] = None,
    extent: Annotated[str | None, typer.Option(help="The same for west,south,east,north in degrees.")] = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Write a commented project.toml from the files in a folder. For a place, it needs only your orders."""
    from geodelivery.cli.progress_and_stop import reporter
    from geodelivery.project.starting.from_folder import write_starter
    from geodelivery.read.online.transfer import reporting_to

    with reporter(reporting) as progress, reporting_to(progress):
        path, remarks = write_starter(folder, place, extent)
    print_answer(
        "\n".join([*remarks, f"Wrote {path}. Look it over, then run: geodelivery plan {path}"]),
        {"project": str(path), "notes": "\n".join(remarks)},
        as_json,
    )


def keep(
    plan_file: PlanFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file that they are added to.")] = Path(
        "kept-addresses.csv"
    ),
    as_json: AsJson = False,
) -> None:
    """Keep the positions that you have corrected in a plan's layer `geocoded`, for data.addresses."""
    from geodelivery.export.text.summary_text import counted
    from geodelivery.project.corrected_positions import keep_positions

    count, notes = keep_positions(plan_file, output)
    text = f"Kept {counted(count, 'position')} in {output}. Name that file first in data.addresses, and plan again."
    print_answer("\n".join([*notes, text]), {"kept": count, "notes": "\n".join(notes)}, as_json)
