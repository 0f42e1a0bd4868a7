"""How our own files and layers are told from the user's: by what they hold, never by their names alone."""

import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import rasterio

from geodelivery.export.files.write_guard import IsOurs
from geodelivery.model.layers.layers_by_result import LAYERS

MAKER = "geodelivery"


def layer_names(*kinds: str) -> list[str]:
    return ["summary", *(name for kind in kinds for name in LAYERS.get(kind, ()))]


def our_layers(columns: Mapping[str, Iterable[str]], summary: Mapping[str, Any]) -> set[str]:
    """The layers that belong to the result with this summary. `columns` has the columns of each."""
    if not {"format_version", "settings", "version"} <= set(summary):
        return set()
    kinds = [summary.get("task") or ("paths" if "paths" in summary else "study")]
    if "mode" in summary:
        kinds = ["plan", "robust", "ground_risk", "addresses", "map", "replan", summary["mode"]]
    signs = {name: marks for kind in kinds for name, marks in LAYERS.get(kind, {}).items()}
    return {"summary"} | {name for name in signs if set(signs[name].split()) <= set(columns.get(name, ()))}


def _marked(pattern: bytes) -> IsOurs:
    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            return bool(re.match(pattern, file.read(4096), re.DOTALL))

    return is_ours


def never(path: Path) -> bool:
    """Say that a file is not ours.

    This is for those that become the user's as soon as they are written, such as a project file.
    """
    return False


# Another program that saves one of these again changes how it begins, and from then on it is the user's.
is_chart = _marked(rb"\x89PNG.{,200}?Software\x00geodelivery")
is_report = _marked(
    rb'<!doctype html>\n<html lang="en"><head>.*href="data:,"><title>'
    rb"(Delivery plans?|Where the bases should go|Do drones pay\?|Flyable hours|Who lives under the flights)</title>"
)
is_page = _marked(rb'<!doctype html>\n<html lang="en"><head>.*<meta name="generator" content="geodelivery">')
is_gpx = _marked(rb'<\?xml[^>]*>\n<gpx [^>]*creator="geodelivery">')
NOTES_TITLE = "Notes from geodelivery for the pilot"
# A mission, or one of the files that go with the missions.
is_mission = _marked(
    rb'\{\n "fileType": "Plan",\n "version": 1,\n "groundStation"'
    rb"|\xef\xbb\xbf(file,sortie,drone,drone_type,pack,take_off,|drone_type,parameter,value,meaning\r\n)|"
    + NOTES_TITLE.encode()
)
is_sheet = _marked(rb"\xef\xbb\xbftime,time_s,task,place,lat,lon")


def is_raster(path: Path) -> bool:
    with suppress(rasterio.errors.RasterioError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, driver="GTiff") as file:
            return file.tags().get("TIFFTAG_SOFTWARE") == MAKER
    return False
