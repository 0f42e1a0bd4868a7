"""A plan in the formats of those who carry it out."""

from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from geodelivery.errors import InputError, some, suggest
from geodelivery.export.crews.gpx import gpx
from geodelivery.export.crews.pages import crew_pages
from geodelivery.export.crews.run_sheets import run_sheets
from geodelivery.export.files import provenance
from geodelivery.export.files.write_guard import Guard, IsOurs
from geodelivery.export.layers import replanned
from geodelivery.export.missions import PARAMETERS, missions
from geodelivery.export.missions.autopilots import BY_OPTION
from geodelivery.export.report import report, study_report
from geodelivery.export.text.summary_text import clock_of
from geodelivery.model.layers import schema

_AUTOPILOTS = [name for name in BY_OPTION if name]


class _Format(NamedTuple):
    is_ours: IsOurs
    needs: str | None = None  # the layer without whose rows there is nothing to write
    in_folder: tuple[str, ...] = ()  # the names of its files, if it is a folder


_FORMATS = {
    "html": _Format(provenance.is_report),
    "qgc": _Format(provenance.is_mission, "flights", ("sortie-*.plan", PARAMETERS)),
    "gpx": _Format(provenance.is_gpx, "drives"),
    "csv": _Format(provenance.is_sheet, None, ("driver-*.csv", "site-*.csv")),
    "pages": _Format(provenance.is_page, None, ("driver-*.html", "site-*.html")),
}


class Exported(NamedTuple):
    files: list[Path]
    notes: list[str]


def export_plan(plan: Any, to: str, path: Path, guard: Guard, autopilot: str | None = None) -> Exported:
    """Write one file, or a folder of them. Of missions, only they are listed, and not the sheets beside them."""
    layers, summary = plan.layers, plan.to_dict()
    _refuse_bad_choices(layers, to, path, autopilot)
    file_format = _FORMATS[to]
    if file_format.needs is None:
        _refuse_edits(layers)
    if file_format.in_folder:
        texts, notes = _folder(layers, summary, to, autopilot)
        _refuse_leftovers(path, file_format, texts)
        files = {path / name: text for name, text in texts.items()}
    else:
        notes = []
        files = {
            path: report(layers, summary, plan.rasters.get("cost")) if to == "html" else gpx(layers, clock_of(summary))
        }
    with guard:
        for target, text in files.items():
            guard.write(target, text.encode(), file_format.is_ours)
    return Exported([file for file in files if to != "qgc" or file.suffix == ".plan"], notes)


def _folder(
    layers: Mapping[str, Any], summary: dict[str, Any], to: str, autopilot: str | None
) -> tuple[dict[str, str], list[str]]:
    if to == "csv":
        return run_sheets(layers, clock_of(summary)), []
    if to == "pages":
        return crew_pages(layers, summary), []
    texts, notes = missions(layers, summary, autopilot)
    if not texts:
        raise InputError("All of the plan's sorties had taken off when it was made, so there is no mission to fly.")
    return texts, notes


def _refuse_leftovers(folder: Path, file_format: _Format, names: Container[str]) -> None:
    """Refuse a folder that holds other files of this format.

    What another export left could be driven or flown by mistake. A mission could be, whoever made it.
    """
    alike = (old for pattern in file_format.in_folder for old in folder.glob(pattern) if old.name not in names)
    if stale := sorted(
        old.name for old in alike if old.suffix == ".plan" or (old.is_file() and file_format.is_ours(old))
    ):
        raise InputError(f"{folder}: holds {some(stale, 2)} from another plan. Remove them, or choose another folder.")


def export_study(runs: Any, summary: dict[str, Any], to: str, path: Path, guard: Guard) -> Exported:
    return export_report(lambda: study_report(runs, summary), to, path, guard)


def export_report(report_text: Callable[[], str], to: str, path: Path, guard: Guard) -> Exported:
    if to != "html":
        raise InputError(f"A study has only a report. Export it to html, or export one of its plans to {to}.")
    _refuse_bad_choices({}, to, path, None)
    with guard:
        guard.write(path, report_text().encode(), provenance.is_report)
    return Exported([path], [])


def _refuse_edits(layers: Mapping[str, Any]) -> None:
    """Refuse a plan whose activities are not those of the stops, orders and sorties that its other layers now have."""
    if schema.ACTIVITIES.is_in(layers) and set(schema.Activities.every_column()) <= set(layers.get("activities", ())):
        activities, stops, deliveries = layers["activities"], layers["stops"], layers["deliveries"]
        of_trucks, handed = activities.dropna(subset="stop_seq"), activities[activities["kind"] == "hand_over"]
        served = deliveries[deliveries["served_by"].notna() & ~replanned.is_reported(layers)]
        if (
            _rows(of_trucks, "vehicle stop_seq place_no") == _rows(stops, "vehicle seq place_no")
            and _rows(handed, "order_id vehicle") == _rows(served, "id vehicle")
            and activities["sortie"][activities["kind"].isin(["prepare", "recover"])]
            .isin(layers["flights"]["sortie"])
            .all()
            and not (stops.sort_values("seq").groupby("vehicle")["arrive_s"].diff() < 0).any()
        ):
            return
    raise InputError(
        "This plan has been edited, and its layers no longer agree. Export it as it was made. "
        "In the modes truck and hubs, retime makes a new plan of your edits."
    )


def _rows(frame: Any, columns: str) -> set[tuple[Any, ...]]:
    return set(zip(*(frame[column] for column in columns.split())))


def _refuse_bad_choices(layers: Mapping[str, Any], to: str, path: Path, autopilot: str | None) -> None:
    if to not in _FORMATS:
        raise InputError(f"A plan cannot be exported to '{to}'. {suggest(to, _FORMATS)}")
    if autopilot not in BY_OPTION:
        raise InputError(f"There is no autopilot '{autopilot}'. {suggest(str(autopilot), _AUTOPILOTS)}")
    if autopilot and to != "qgc":
        raise InputError(f"An autopilot is for missions, and has no bearing on the {to} export. Leave it out.")
    if path.suffix.lower() == ".gpkg":
        raise InputError(f"{path}: is the name of a GeoPackage. Choose another for the {to} export.")
    if (needed := _FORMATS[to].needs) and not len(layers[needed]):
        raise InputError(f"The plan has no {needed}, so there is nothing to export to {to}.")
