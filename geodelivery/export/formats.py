"""A plan in the formats of those who carry it out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geodelivery.export.files import replacing
from geodelivery.export.gpx import gpx
from geodelivery.export.missions import missions
from geodelivery.export.report import report
from geodelivery.export.sheets import run_sheets
from geodelivery.export.words import clock_of
from geodelivery.model.errors import InputError, some, suggest
from geodelivery.model.fleet import stored_fleet
from geodelivery.model.settings import Settings

_OURS_IN_FOLDER = {"qgc": ("sortie-*.plan",), "csv": ("driver-*.csv", "site-*.csv")}


def export_plan(layers: Mapping[str, Any], summary: dict[str, Any], to: str, path: Path) -> list[Path]:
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
        types = fleet.types if fleet else Settings.parse(summary["settings"], "the plan's settings").drone_types
        texts = missions(layers, types) if to == "qgc" else run_sheets(layers, clock_of(summary))
        files = {path / name: text for name, text in texts.items()}
        # A mission left over from another plan could be flown by mistake.
        if stale := sorted({old.name for pattern in _OURS_IN_FOLDER[to] for old in path.glob(pattern)} - set(texts)):
            raise InputError(
                f"{path}: holds {some(stale, 2)} from another plan. Remove them, or choose another folder."
            )
    for target, text in files.items():
        with replacing(target) as draft:
            draft.write_bytes(text.encode())
    return list(files)
