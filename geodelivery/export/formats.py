"""A plan in the formats of those who carry it out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from geodelivery.export import ours
from geodelivery.export.crews.gpx import gpx
from geodelivery.export.crews.pages import crew_pages
from geodelivery.export.crews.sheets import run_sheets
from geodelivery.export.missions import missions
from geodelivery.export.report import report, study_report
from geodelivery.export.words import clock_of
from geodelivery.model.errors import InputError, some, suggest
from geodelivery.model.guard import Guard, IsOurs

AUTOPILOTS = ("px4", "ardupilot")


class _Format(NamedTuple):
    is_ours: IsOurs
    needs: str | None = None  # the layer without whose rows there is nothing to write
    in_folder: tuple[str, ...] = ()  # the names of its files, if it is a folder


_FORMATS = {
    "html": _Format(ours.is_report),
    "qgc": _Format(ours.is_mission, "flights", ("sortie-*.plan",)),
    "gpx": _Format(ours.is_gpx, "drives"),
    "csv": _Format(ours.is_sheet, None, ("driver-*.csv", "site-*.csv")),
    "pages": _Format(ours.is_page, None, ("driver-*.html", "site-*.html")),
}


class Exported(NamedTuple):
    files: list[Path]
    notes: list[str]


def export_plan(
    layers: Mapping[str, Any], summary: dict[str, Any], to: str, path: Path, guard: Guard, autopilot: str | None = None
) -> Exported:
    """Write one file, or a folder of them."""
    _refuse_bad_choices(layers, to, path, autopilot)
    own, notes = _FORMATS[to], list[str]()
    if not own.in_folder:
        files = {path: report(layers, summary) if to == "html" else gpx(layers, clock_of(summary))}
    else:
        if to == "qgc":
            texts, notes = missions(layers, summary, autopilot)
        else:
            texts = run_sheets(layers, clock_of(summary)) if to == "csv" else crew_pages(layers, summary)
        if not texts and to == "qgc":
            raise InputError("All of the plan's sorties had taken off when it was made, so there is no mission to fly.")
        files = {path / name: text for name, text in texts.items()}
        # A mission left over from another plan could be flown by mistake.
        alike = (old for pattern in own.in_folder for old in path.glob(pattern) if old.name not in texts)
        if stale := sorted(old.name for old in alike if to == "qgc" or (old.is_file() and own.is_ours(old))):
            raise InputError(
                f"{path}: holds {some(stale, 2)} from another plan. Remove them, or choose another folder."
            )
    with guard:
        for target, text in files.items():
            guard.write(target, text.encode(), own.is_ours)
    return Exported(list(files), notes)


def export_study(runs: Any, summary: dict[str, Any], to: str, path: Path, guard: Guard) -> Exported:
    if to != "html":
        raise InputError(f"A study has only a report. Export it to html, or export one of its plans to {to}.")
    _refuse_bad_choices({}, to, path, None)
    with guard:
        guard.write(path, study_report(runs, summary).encode(), ours.is_report)
    return Exported([path], [])


def _refuse_bad_choices(layers: Mapping[str, Any], to: str, path: Path, autopilot: str | None) -> None:
    if to not in _FORMATS:
        raise InputError(f"A plan cannot be exported to '{to}'. {suggest(to, _FORMATS)}")
    if autopilot not in (None, *AUTOPILOTS):
        raise InputError(f"There is no autopilot '{autopilot}'. {suggest(str(autopilot), AUTOPILOTS)}")
    if autopilot and to != "qgc":
        raise InputError(f"An autopilot is for missions, and has no bearing on the {to} export. Leave it out.")
    if path.suffix.lower() == ".gpkg":
        raise InputError(f"{path}: is the name of a GeoPackage. Choose another for the {to} export.")
    if (needed := _FORMATS[to].needs) and not len(layers[needed]):
        raise InputError(f"The plan has no {needed}, so there is nothing to export to {to}.")
