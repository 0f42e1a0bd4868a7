"""CSV files, as layers of QGIS and as entries of a project file."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

_SUFFIXES = (".csv", ".tsv", ".txt")
DEGREES = "EPSG:4326"
_READ_ALIKE = {"type": "csv", "useHeader": "yes", "skipLines": "0", "xyDms": "no"}
"""With other values for these options, QGIS shows other rows than the engine would read."""


def _options(layer: Any) -> dict[str, str]:
    return dict(parse_qsl(QUrl(layer.source()).query(QUrl.ComponentFormattingOption.FullyEncoded)))


def position_fields(layer: Any) -> set[str]:
    """The fields from which QGIS makes the points of a text file's layer."""
    options = _options(layer) if layer.providerType() == "delimitedtext" and layer.isSpatial() else {}
    return {options[name] for name in ("xField", "yField") if name in options}


def link_to(layer: Any, path: Path) -> dict[str, Any] | None:
    """An entry for a layer's text file, or None if the engine would read that otherwise than QGIS does."""
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return None
    entry: dict[str, Any] = {"path": str(path), "name": layer.name()}
    if layer.providerType() != "delimitedtext":
        return None if layer.isSpatial() else entry
    options = _options(layer)
    if any(options.get(name, usual).lower() != usual for name, usual in _READ_ALIKE.items()):
        return None
    if options.get("encoding", "UTF-8") not in ("UTF-8", "System"):
        entry["encoding"] = options["encoding"]
    if not layer.isSpatial():
        return entry
    crs = layer.crs().authid() or layer.crs().toWkt()
    # The engine prefers lon and lat to any other position, so they are switched off where QGIS does not use them.
    if "wktField" in options:
        return {**entry, "crs": crs, "columns": {"wkt": options["wktField"], "lon": ""}}
    if crs == DEGREES:
        return {**entry, "columns": {"lon": options["xField"], "lat": options["yField"]}}
    return {**entry, "crs": crs, "columns": {"x": options["xField"], "y": options["yField"], "lon": "", "wkt": ""}}


def points_layer(entry: dict[str, Any], name: str) -> Any:
    """A layer of an entry's CSV file, or None if QGIS would not show every row as it is."""
    path = Path(entry["path"])
    columns = entry.get("columns", {})
    if columns.get("x") and columns.get("y") and entry.get("crs"):
        position = {"xField": columns["x"], "yField": columns["y"]}
        crs = entry["crs"]
    else:
        position = {"xField": columns.get("lon", "lon"), "yField": columns.get("lat", "lat")}
        crs = DEGREES
    query = urlencode({"type": "csv", **position, "detectTypes": "no", "encoding": "UTF-8"}, quote_via=quote)
    layer = QgsVectorLayer(f"{path.as_uri()}?{query}", name, "delimitedtext")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    # QGIS drops the rows that it cannot place, and misreads code pages. The engine names the first and reads both.
    text = path.read_bytes().decode("utf-8", "replace")
    return layer if "\ufffd" not in text and layer.featureCount() == len(text.strip().splitlines()) - 1 else None
