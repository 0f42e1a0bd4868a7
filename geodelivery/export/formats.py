"""A plan in the formats of those who carry it out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geodelivery.export import ours
from geodelivery.export.gpx import gpx
from geodelivery.export.missions import missions
from geodelivery.export.report import report
from geodelivery.export.sheets import run_sheets
from geodelivery.export.words import clock_of
from geodelivery.model.errors import InputError, some, suggest
from geodelivery.model.fleet import stored_fleet
from geodelivery.model.guard import Guard
from geodelivery.model.settings import Settings

_IS_OURS = {"html": ours.is_report, "gpx": ours.is_gpx, "qgc": ours.is_mission, "csv": ours.is_sheet}
_OURS_IN_FOLDER = {"qgc": ("sortie-*.plan",), "csv": ("driver-*.csv", "site-*.csv")}


def export_plan(layers: Mapping[str, Any], summary: dict[str, Any], to: str, path: Path, guard: Guard) -> list[Path]:
    """Write one file (html, gpx) or a folder of them (qgc, csv). Returns the files."""
    if to not in ("html", "gpx", *_OURS_IN_FOLDER):
        raise InputError(f"A plan cannot be exported to '{to}'. {suggest(to, ('html', 'qgc', 'gpx', 'csv'))}")
    if path.suffix.lower() == ".gpkg":
        raise InputError(f"{path}: is the name of a GeoPackage. Choose another for the {to} export.")
    if to in ("qgc", "gpx") and not len(layers["flights" if to == "qgc" else "drives"]):
        raise InputError(
            f"The plan has no {'flights' if to == 'qgc' else 'drives'}, so there is nothing to export to {to}."
        )
    if to not in _OURS_IN_FOLDER:
        files = {path: report(layers, summary) if to == "html" else gpx(layers)}
    else:
        fleet = stored_fleet(summary["fleet"])
        types = fleet.types if fleet else Settings.saved(summary["settings"]).drone_types
        texts = missions(layers, types) if to == "qgc" else run_sheets(layers, clock_of(summary))
        if not texts and to == "qgc":
            raise InputError("All of the plan's sorties had taken off when it was made, so there is no mission to fly.")
        files = {path / name: text for name, text in texts.items()}
        # A mission left over from another plan could be flown by mistake.
        alike = (old for pattern in _OURS_IN_FOLDER[to] for old in path.glob(pattern) if old.name not in texts)
        if stale := sorted(old.name for old in alike if to == "qgc" or (old.is_file() and ours.is_sheet(old))):
            raise InputError(
                f"{path}: holds {some(stale, 2)} from another plan. Remove them, or choose another folder."
            )
    with guard:
        for target, text in files.items():
            guard.write(target, text.encode(), _IS_OURS[to])
    return list(files)
